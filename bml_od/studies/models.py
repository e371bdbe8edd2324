"""Which of the two lattices a scenario, a table or a folder belongs to."""

from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from bml_od.files.table.reader import SUFFIXES, Source
from bml_od.files.table.typed import MAX_BYTES, naming_most
from bml_od.messages.errors import InputError, require, show
from bml_od.studies.classic import Classic
from bml_od.studies.model import Lattice
from bml_od.studies.traffic import Traffic
from bml_od.sweeps.folder import Stored, read_folder
from bml_od.sweeps.manifest import model_named_in
from bml_od.sweeps.reading import MANIFEST

MODELS: tuple[type[Traffic], ...] = (Lattice, Classic)
EVERY_SETTING = Lattice.SETTINGS | Classic.SETTINGS | Lattice.SETTINGS

_ONLY_CLASSIC, _ONLY_OD = "east_share", "dynamic_share"


def model_for(scenario: object) -> type[Traffic]:
    for model in MODELS:
        if isinstance(scenario, model.SCENARIO):
            return model
    raise InputError(f"scenario = {show(scenario)} must be a Scenario")


def model_with(columns: Container[str]) -> type[Traffic]:
    is_mixed = _ONLY_CLASSIC in columns and _ONLY_OD in columns
    require(not is_mixed, "this table has runs of both lattices; take each by itself")
    return Classic if _ONLY_CLASSIC in columns else Lattice


def model_at(source: Path) -> type[Traffic]:
    """Of a sweep's folder, or of a table of runs. Whoever reads it next will say what is amiss."""
    with suppress(InputError):
        if source.suffix.lower() in SUFFIXES:
            is_classic = Source(source, MAX_BYTES).has(naming_most([_ONLY_CLASSIC]))
        else:
            is_classic = model_named_in(source / MANIFEST) == Classic.NAME
        return Classic if is_classic else Lattice
    return Lattice


def read_sweep(folder: Path) -> Stored:
    return read_folder(folder, model_at(folder))


def refuse_a_strangers(name: str, model: type[Traffic], given_as: str) -> None:
    """A setting or flag of the other model."""
    is_a_strangers = name in model.LACKS or (name in EVERY_SETTING and name not in model.SETTINGS)
    if is_a_strangers and model is Lattice:  # which one gets without having chosen it
        raise InputError(
            f"{given_as} applies only to the classic lattice; start from the config `classic`, or "
            "from one with a table [classic]"
        )
    if is_a_strangers:
        raise InputError(f"{given_as} does not apply to {model.TITLE}")
