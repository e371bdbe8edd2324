"""The settings of the search, and the scenarios that it takes."""

from dataclasses import dataclass
from typing import Annotated

from bml_od.messages.errors import require, show
from bml_od.network.scenario.layout import signals_of
from bml_od.network.scenario.settings import Scenario
from bml_od.settings.declaring import Checked, between
from bml_od.traffic.settings import check_kind

MAX_REPLICATES = 1000


@dataclass(frozen=True, kw_only=True)
class Options(Checked):
    budget: Annotated[int, between(50, 10**7, "Plans to try. Each takes one run.")] = 4000
    min_green: Annotated[float, between(1, 600, "No green is cut to less than this.", "s")] = 5.0
    max_cycle: Annotated[
        float | None,
        between(10, 3600, "The longest cycle. If unset, 120 s or the longest given one.", "s"),
    ] = None
    replicates: Annotated[
        int, between(2, MAX_REPLICATES, "Fresh seeds on which the gain is measured.")
    ] = 30
    workers: Annotated[int | None, between(1, 1024, "Threads. If unset, one per core.")] = None


def check_signals(scenario: Scenario) -> None:
    check_kind(scenario, Scenario, "the network model")
    require(
        scenario.signals == "fixed",
        f'signals = {show(scenario.signals)} has no fixed plan to optimise; set it to "fixed"',
    )
    require(
        signals_of(scenario),
        'this network has no signals to optimise: no junction has phases, or control = "signal" '
        "and streets that cross",
    )
