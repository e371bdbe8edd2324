"""The docs' examples run, their links lead somewhere, and the settings tables are current.

Other tests stand in for those that are long, or need a cluster or the user's own file.
`python -m tests.test_docs` prints those tables.
"""

import re
import shlex
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

from bml_od.lattice.model import LatticeModel
from bml_od.messages.errors import show
from bml_od.network.model import NetworkModel
from bml_od.settings.tables import label_of
from bml_od.studies.config import read_draft
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BRIEFLY = {"sweep": "--replicates 1 --steps 10 --warmup 0", "view": "--steps 2"}
BRIEFLY["commute"] = "--days 2 --steps 100"
BRIEFLY["optimise-signals"] = "--budget 50 --steps 100"
TESTED_ELSEWHERE = "reproduce|verify|--scheduler|--search|detector.csv"


def settings_table(model):
    lines = ["| Setting | Default | Values | Meaning | Needs |", "|---|---|---|---|---|"]
    for name, setting in model.SETTINGS.items():
        default = "unset" if setting.default is None else f"`{show(label_of(setting.default))}`"
        cells = (
            setting.allowed,
            setting.meta.description,
            setting.needs.what if setting.needs else "",
        )
        lines.append(f"| `{name}` | {default} | {' | '.join(cells)} |")
    return "\n".join(lines)


@pytest.mark.parametrize("model", [LatticeModel, NetworkModel])
def test_the_settings_table_is_current(model):
    assert settings_table(model) in (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")


def test_the_readme_lists_every_page():
    contents = PAGES[0].read_text(encoding="utf-8").partition("## The manual")[2]
    assert {ROOT / link for link in re.findall(r"\]\((.*?)\)", contents)} == set(PAGES[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_pages_links_and_examples(page, cli, no_figures):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"#]*)#?([^)"]*)', text):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), (link, anchor)
    if "district.osm.pbf" in text:
        Path("district.osm.pbf").write_text(district(), encoding="utf-8")
    run_examples(text, lambda line: output_of(cli, line, page))


@pytest.mark.parametrize("example", ["```python\n1 + 1\n```", "```sh\nbml-od run\n```"])
def test_an_example_that_prints_nothing_does_not_match_an_output(example):
    with pytest.raises(AssertionError):
        run_examples(f"{example}\n\n```text\n2\n```", lambda _: "")


def district():
    """It stands in for the reader's own export: 4 × 6 junctions where Helsinki is."""
    nodes = {(x, y): 1 + 6 * x + y for x in range(4) for y in range(6)}
    streets = {f"Street {y}": [nodes[x, y] for x in range(4)] for y in range(6)}
    streets |= {name: [nodes[x, y] for y in range(6)] for x, name in enumerate("AB")}
    streets |= {
        "Fabianinkatu": [nodes[2, y] for y in range(6)],
        "D": [nodes[3, y] for y in range(6)],
    }
    lines = [
        f'<node id="{id}" lon="{24.943 + 0.003 * x}" lat="{60.165 + 0.0024 * y}"/>'
        for (x, y), id in nodes.items()
    ]
    for id, (name, ids) in enumerate(streets.items(), 1):
        lines += [f'<way id="{id}">', *(f'<nd ref="{each}"/>' for each in ids)]
        lines += [f'<tag k="highway" v="residential"/><tag k="name" v="{name}"/></way>']
    return f'<osm version="0.6">{"".join(lines)}</osm>'


def run_examples(text, run_line):
    """A text block is the output of the example before it, with … for what is left out.

    If that example printed nothing, this holds only when no prose stands between the two.
    """
    names, printed = {}, None
    for prose, language, code in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            with redirect_stdout(StringIO()) as output:
                exec(code.replace("replicates=100,", "replicates=1,"), names)
            printed = output.getvalue()
        elif language == "toml":
            Path("mine.toml").write_text(code, encoding="utf-8")
            assert len(read_draft("mine.toml").plan())
        elif language == "sh":
            outputs = [each for each in map(run_line, code.splitlines()) if each is not None]
            printed = "".join(outputs) if outputs else None
        elif language == "text" and printed is not None and (printed or not prose.strip()):
            assert all(part in printed for part in code.split("…\n")), printed


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def output_of(cli, line, page):
    if not line.startswith("bml-od ") or re.search(TESTED_ELSEWHERE, line):
        return None
    arguments = shlex.split(line, comments=True)[1:]
    brief = (
        "" if (page.stem, arguments[0]) == ("tutorial", "sweep") else BRIEFLY.get(arguments[0], "")
    )
    return cli("", *arguments, *brief.split()).stdout


if __name__ == "__main__":
    print(*map(settings_table, (LatticeModel, NetworkModel)), sep="\n\n")
