"""What a Dask worker does. Tasks name this module and carry only text, never code."""

import json
import platform
from functools import lru_cache
from pkgutil import resolve_name
from time import perf_counter
from typing import NamedTuple

from bml_od import version
from bml_od.sweeps.model import Model, Outcome
from bml_od.sweeps.plan import Run


class Build(NamedTuple):
    """What must be alike, for two machines to give the same rows."""

    package: str
    digest: str
    python: str


def this_build() -> Build:
    python = ".".join(platform.python_version_tuple()[:2])
    return Build(version.__version__, version.source_digest("."), python)


def run_batch(batch: str) -> tuple[tuple[str, ...], list[Outcome], float]:
    """This build, and if that is the one asked for, the outcomes and the seconds that they took."""
    (wanted, jobs), build, start = json.loads(batch), this_build(), perf_counter()
    jobs = jobs if Build(*wanted) == build else []
    outcomes = [
        Run(_point(model, settings), *which).carry_out() for model, settings, *which in jobs
    ]
    return tuple(build), outcomes, perf_counter() - start


@lru_cache(maxsize=1024)  # a long table is slow to check
def _point(model: str, settings: str) -> Model:
    point: Model = resolve_name(model)(json.loads(settings))
    return point
