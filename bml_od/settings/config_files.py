"""Finding a config file, of any model, by its path or as a bundled one."""

from pathlib import Path
from typing import Any

from bml_od.files.toml import read_toml
from bml_od.files.version import check_format
from bml_od.messages.errors import InputError, suggest

FORMAT = 1
ROAD_COMMANDS = ("macro", "corridor")


def bundled_for(command: str) -> list[str]:
    """Those of a road model start with the name of its command."""
    names = bundled_configs()
    if command in ROAD_COMMANDS:
        return [name for name in names if name.startswith(command)]
    return [name for name in names if not name.startswith(ROAD_COMMANDS)]


def bundled_configs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    for folder in (package / "configs", package.parent / "configs"):  # in a wheel, in a checkout
        if paths := sorted(folder.glob("*.toml")):
            return {path.stem: path for path in paths}
    return {}


def read_config(name: str, command: str | None) -> tuple[Path, dict[str, Any]]:
    """Its path and its tables. It is refused if it is not for that command."""
    path = _locate(name)
    document = read_toml(path)
    check_format(path, document.pop("format", 1), FORMAT)
    if command not in (None, found := command_for(document)):
        fault = f"it has no line [{command}]" if found == "run" else f"it is for `bml-od {found}`"
        raise InputError(f"{path}: {fault}")
    return path, document


def command_for(document: dict[str, Any]) -> str:
    """A road model's settings stand under the name of its command."""
    return next((command for command in ROAD_COMMANDS if command in document), "run")


def _locate(name: str) -> Path:
    path, bundled = Path(name), bundled_configs()
    stem = name.lower().removesuffix(".toml").replace("_", "-")
    try:
        # A folder may well bear a bundled config's name: it holds that sweep's results.
        if path.exists() and not (path.is_dir() and stem in bundled):
            return path
    except OSError:
        return path  # reading it will say why it cannot be read
    if stem in bundled:
        return bundled[stem]
    if path.suffix or path.name != name:
        raise InputError(f"{name}: no such file")
    raise InputError(f"{name}: no such file or bundled config. {suggest(name, bundled)}")
