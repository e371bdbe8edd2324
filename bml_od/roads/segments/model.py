"""`SegmentModel`. Its kernel is imported only to run it, so bad input never waits for numba."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bml_od.roads.segments.settings import Settings

if TYPE_CHECKING:
    from bml_od.roads.segments.run import SegmentResult


@dataclass(frozen=True, kw_only=True)
class SegmentModel(Settings):
    """Roads as chains of segments, each with a density. It is checked when it is made.

    >>> from bml_od.roads import SegmentModel
    >>> model = SegmentModel(roads=[{"segments": 100, "density": 75}], incidents=[{"segment": 70}])
    >>> print(model.run().density["main"][-1, 69].round())  # the queue before the incident
    150.0
    """

    def run(self) -> "SegmentResult":
        """Gives the densities of each road, as [record, segment]."""
        from bml_od.roads.segments.run import run_segments

        return run_segments(self)
