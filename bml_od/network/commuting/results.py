"""What the commuters have learnt."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bml_od.network.scenario.settings import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SETTLED_GAP = 0.03


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CommuteResults:
    """The output of `network.commute`.

    >>> from bml_od import network
    >>> city = network.Scenario(demand=[("x0y0", "x2y0", 60)])
    >>> learnt = network.commute(city, days=2, steps=600)
    >>> len(learnt.scenario.trips), learnt.scenario.trips[0].route
    (10, 'x0y0-east x1y0-east')
    """

    days: "pd.DataFrame"
    """A row for each day: `day`, the measures of its run, `gap`, `rerouted` and `stranded`."""
    scenario: Scenario
    """The same trips, with the routes of the last day. A run of it repeats that day exactly."""

    def __repr__(self) -> str:
        gap = self.days["gap"].iloc[-1]
        return f"<CommuteResults after day {len(self.days) - 1}, with a gap of {gap:.3f}>"

    def plot(self, ax: Any = ()) -> "Figure":
        """Draw the vehicle-hours and the gap against the day.

        Args:
            ax: Two matplotlib Axes to draw on, in place of a new figure.
        """
        from bml_od.network.commuting.figure import draw_days
        from bml_od.plots.style import house_style

        with house_style():
            return draw_days(self.days, SETTLED_GAP, ax)
