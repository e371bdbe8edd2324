"""The examples run, the notebook in a real Jupyter kernel, and the citation is of this version."""

import runpy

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


def test_the_learner_is_set_beside_the_baselines(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["q_learning.py", "2"])
    names = runpy.run_path(str(ROOT / "examples" / "q_learning.py"))
    assert names["table"].any() and "max-pressure" in capsys.readouterr().out
    assert (tmp_path / "q-learning.png").exists()


def test_every_stretch_but_the_corners_is_closed_in_turn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["closing_streets.py", "2"])
    runpy.run_path(str(ROOT / "examples" / "closing_streets.py"))
    assert capsys.readouterr().out.count("of 52") == 4
    assert (tmp_path / "closing-streets.png").exists()


def test_the_apps_are_tried_on_a_normal_day_and_with_an_incident(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["navigation_apps.py", "4"])
    runpy.run_path(str(ROOT / "examples" / "navigation_apps.py"))
    assert capsys.readouterr().out.count("hours of trips that did not end: 0.0") == 2
    assert (tmp_path / "navigation-apps.png").exists()


def test_the_classic_lattice_is_set_beside_ours(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["classic_and_od.py", "1"])
    runpy.run_path(str(ROOT / "examples" / "classic_and_od.py"))
    assert "static drivers: most runs gridlock from density 0.1" in capsys.readouterr().out
    assert len(list(tmp_path.glob("classic-*.png"))) == 2
