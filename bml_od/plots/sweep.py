"""All the figures of a sweep."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from bml_od.lattice.measures import LOCK_STEPS
from bml_od.plots.curves import draw_curves
from bml_od.plots.layout import Layout, lay_out
from bml_od.plots.lifetimes import draw_lifetimes, draw_survival
from bml_od.plots.maps import draw_map, draw_phases
from bml_od.plots.parallel import Drawing, Helper, files_of
from bml_od.plots.sheet import PANELS_PER_PAGE
from bml_od.plots.style import save
from bml_od.studies.results import SweepResults, with_boundary
from bml_od.studies.summary import POINT_COLUMNS

MAX_PAGES = 8
_CURVES = {
    "speed": ["mean_speed"],
    "flow": ["flow"],
    "throughput": ["throughput"],
    # Trips that never end are not in the trip time, so it misleads without the throughput.
    "relative-trip-time": ["relative_trip_time", "throughput"],
}


def save_figures(
    results: SweepResults, folder: Path, helpers: Sequence[Helper] = ()
) -> Iterator[Path]:
    """Gives each PNG as it is written."""
    drawings = dict(drawings_of(results))
    for name, files in zip(drawings, files_of(list(drawings.values()), helpers), strict=True):
        save(files, folder / name)
        yield folder / f"{name}.png"


def drawings_of(results: SweepResults) -> Iterator[tuple[str, Drawing]]:
    layout = lay_out(with_boundary(results), results.axes)
    yield from _pages("phase-diagram", layout, draw_phases)
    for name, measures in _CURVES.items():
        yield from _pages(name, layout, partial(draw_curves, measures=measures))
    if (results.runs["demand"] != "none").any():
        yield from _pages(
            "waiting", layout, partial(draw_curves, measures=["waiting", "entry_wait"])
        )
    if len(layout.series.values) > 2:  # their wide bands would merge
        yield from _pages("gridlock", layout, partial(draw_map, share="gridlock_share"))
    else:
        yield from _pages("gridlock", layout, partial(draw_curves, measures=["gridlock_share"]))
    if results.runs["first_lock_step"].notna().any():
        yield from _pages("lifetime", layout, draw_lifetimes)
        yield (
            "survival",
            partial(draw_survival, layout, results.runs[[*POINT_COLUMNS, *LOCK_STEPS]]),
        )
    if len(results.boundary) > 1:
        layout = lay_out(results.boundary, [name for name in results.axes if name != "density"])
        yield from _pages("boundary", layout, partial(draw_curves, measures=["transition_density"]))


def _pages(
    name: str, layout: Layout, draw: Callable[[Layout], Figure]
) -> Iterator[tuple[str, Drawing]]:
    starts = range(0, len(layout.panels), PANELS_PER_PAGE)
    for number, start in enumerate(starts[:MAX_PAGES], 1):
        page = layout._replace(panels=layout.panels[start : start + PANELS_PER_PAGE])
        if len(starts) > 1:
            drawn = f", of which {MAX_PAGES} are drawn" if len(starts) > MAX_PAGES else ""
            place = f"page {number} of {len(starts):,}{drawn}"
            page = page._replace(caption=f"{place}; {layout.caption}")
        yield name if number == 1 else f"{name}-{number}", partial(draw, page)
