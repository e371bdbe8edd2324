"""`bml-od compile`"""

from pathlib import Path

from bml_od.cli import compile
from bml_od.cli.app import app
from bml_od.cli.scenes import scene_names
from bml_od.settings.config_files import bundled_configs


def test_it_has_valid_commands_for_every_scene():
    lines = [line.split() for lines in compile.parts().values() for line in lines]
    configs = {
        app.commands[name].make_context(name, rest).params["config"] for name, *rest in lines
    }
    assert {*scene_names()} < configs <= {*bundled_configs()}


def test_it_shows_its_progress_and_leaves_nothing_behind(cli, monkeypatch):
    few = {name: lines for name, lines in compile.parts().items() if "classic" in name}
    monkeypatch.setattr(compile, "parts", lambda: few)
    Path("classic").write_text("not a config")
    printed = cli("compile").output.splitlines()
    assert len(printed) == 3 and printed[0].startswith(" 1 of 2: the scene classic")
    assert [path.name for path in Path().iterdir()] == ["classic"]
