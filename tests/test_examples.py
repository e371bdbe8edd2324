"""The notebook runs in a real Jupyter kernel, and the citation is of this version."""

import nbformat
from nbclient import NotebookClient

from bml_od import __version__
from tests.conftest import ROOT


def test_the_notebook_shows_something_in_every_cell(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "first-study.ipynb", as_version=4)
    nbformat.validate(notebook)
    NotebookClient(notebook, timeout=300).execute(cwd=tmp_path)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        (output,) = cell.outputs  # and no note or warning
        assert ("image/png" if "\nplot(" in f"\n{cell.source}" else "text/html") in output.data
    assert not list(tmp_path.iterdir())


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
