"""`SegmentModel`. Its kernel is imported only to run it, so bad input never waits for numba."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from bml_od.roads.segments.settings import Settings

if TYPE_CHECKING:
    from bml_od.roads.segments.run import SegmentResult


@dataclass(frozen=True, kw_only=True)
class SegmentModel(Settings):
    """Roads as chains of segments, each with a density. It is checked when it is made."""

    def run(self) -> "SegmentResult":
        from bml_od.roads.segments.run import run_segments

        return run_segments(self)
