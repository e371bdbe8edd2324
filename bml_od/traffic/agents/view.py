"""All that the environments know of a model."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Sequence
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bml_od.traffic.agents.exchange import Exchange

Call = tuple[Any, Hashable, tuple[Any, ...]]
"""A model's compiled `decide`, its variant and its state, as `Calls.prepare` takes them."""


class AgentView(ABC):
    """A scenario's signals, as agents see and set them. It holds no traffic.

    Actions, observations and rewards have one *row* for each place that can have a signal.
    """

    ROWS: ClassVar[str]
    """What the rows are, for messages."""
    IS_BINARY: ClassVar = False
    """Whether every signal of the model has two choices."""
    IN_THE_SPACES: ClassVar[tuple[str, ...]]
    """The settings that define the observation space."""
    IN_THE_AGENTS: ClassVar[tuple[str, ...]] = ()
    """Further ones, that define which rows have an agent."""

    agents: dict[str, int]
    """The row of each signal, by its name."""
    choices: NDArray[np.int64]
    """How many each row has."""
    shapes: tuple[tuple[int, ...], ...]
    """Those in which a user may give one number for each row."""
    low: NDArray[np.float32]
    high: NDArray[np.float32]
    """The bounds of an observation of all rows."""
    blank: NDArray[np.float32]
    """An observation in which only what never changes is filled in."""

    @abstractmethod
    def __init__(self, scenario: Any, observe_beyond: bool) -> None:
        """The scenario has "manual" signals."""

    @staticmethod
    @abstractmethod
    def resolved(scenario: Any) -> dict[str, Any]:
        """Every setting by name, as it takes effect."""

    @staticmethod
    @abstractmethod
    def note_ignored_settings(scenarios: Sequence[Any], among: Collection[str]) -> None: ...

    @abstractmethod
    def lights_in(self, observation: NDArray[np.float32]) -> tuple[NDArray[Any], NDArray[Any]]:
        """For each row, the choice that has green or gets it next, and its age."""

    @abstractmethod
    def checked(self, simulation: Any, action: ArrayLike) -> NDArray[Any]:
        """One choice for each row."""

    @abstractmethod
    def call_for(self, simulation: Any, exchange: Exchange) -> Call:
        """It is valid for as long as the simulation keeps its `version`.

        `decide(state, acts)` first carries out the action if it `acts`. Then it fills in the rest
        of the exchange.
        """

    def own_part(self, row: int) -> Any:
        """The index of what this row's agent observes, with no padding."""
        return row

    def has_signal(self, simulation: Any) -> NDArray[np.bool_]:
        """For each row."""
        return np.ones(len(self.choices), bool)

    @staticmethod
    def last_departure(scenario: Any) -> int:
        """The step until which an episode should at least last, so that it has all the trips."""
        return 0

    @staticmethod
    def fixed_timing(scenario: Any, every: int) -> dict[str, Any]:
        """Changes that put fixed signals on equal terms with decisions `every` so many steps."""
        return {}


version_of = attrgetter(
    *(f"simulation._engine.{part}" for part in ("traffic", "constants", "controller"))
)
"""Of anything that has a `simulation`: the parts that are replaced whenever a `Call` goes stale."""


def travel_of(simulation: Any) -> NDArray[np.int64]:
    return np.array(simulation._engine.totals().travel, np.int64)
