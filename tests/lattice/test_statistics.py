"""The random parts: the trips that are drawn, the free speed, and an independent implementation."""

import csv
import math
from collections import Counter
from itertools import product

import pytest
from scipy.stats import chisquare

from bml_od import Scenario, Simulation, Trip, sweep
from tests.conftest import ROOT
from tests.lattice.twin import ways_from

REFERENCE = ROOT.parent / "shared" / "data" / "lattice-reference.csv"


def trip_chances(spacing, od, reach):
    """The chance of each (x, y within the block, heading, dx, dy), from the rules as written."""
    origins = [(x, y) for x, y in product(range(spacing), repeat=2) if (x == 0) != (y == 0)]
    chances = Counter()
    for x, y in origins:
        offsets = [
            (dx, dy)
            for dx, dy in product(range(-reach, reach + 1), repeat=2)
            if (dx, dy) != (0, 0)
            and ((x + dx) % spacing == 0 or (y + dy) % spacing == 0)
            and (od == "2d" or (dy if x else dx) == 0)
        ]
        for dx, dy in offsets:
            ways = ways_from(x, y, dx, dy, spacing)
            best = [heading for heading in ways if ways[heading] == min(ways.values())]
            for heading in best:
                chances[x, y, heading, dx, dy] += 1 / (len(origins) * len(offsets) * len(best))
    return chances


@pytest.mark.parametrize(
    ("spacing", "od", "reach"),
    [(2, "2d", 3), (4, "2d", 6), (6, "2d", 2), (3, "2d", 6), (5, "1d", 7)],
)
def test_trips_are_drawn_as_the_rules_say(spacing, od, reach):
    # So sparse that hardly any draw meets a taken place.
    grid = {"width": 900 * spacing, "spacing": spacing, "density": 0.0004}
    drawn = Counter(
        (x % spacing, y % spacing, heading, dx, dy)
        for seed in range(10)
        for _, x, y, heading, dx, dy, _ in Simulation(
            Scenario(**grid, od=od, od_range=reach, seed=seed)
        ).vehicles.tolist()
    )
    chances = trip_chances(spacing, od, reach)
    assert set(drawn) <= set(chances)
    expected = [chance * drawn.total() for chance in chances.values()]
    assert chisquare([drawn[trip] for trip in chances], expected).pvalue > 0.001


def test_origins_cover_the_grid_evenly():
    scenario = {"width": 30, "height": 18, "density": 0.01}
    blocks = Counter(
        (x // 6, y // 6)
        for seed in range(2000)
        for x, y in Simulation(Scenario(**scenario, seed=seed)).vehicles[["x", "y"]].tolist()
    )
    assert len(blocks) == 15
    assert chisquare(list(blocks.values())).pvalue > 0.001


@pytest.mark.parametrize(
    "settings",
    [{}, {"od": "1d"}, {"cycle": 7}, {"cycle": 40, "od_range": 5}, {"spacing": 2}, {"spacing": 12}],
)
def test_free_speed_is_that_of_a_lone_vehicle(settings):
    sim = Simulation(Scenario(signals="fixed", **settings), [Trip(1, 0, 1, 0)])  # it respawns
    result = sim.run(1_000_000)
    assert result.free_speed == pytest.approx(result.mean_speed, abs=0.003)


@pytest.mark.parametrize(
    ("settings", "speed"),
    [({}, 1), ({"signals": "fixed"}, 0.75), ({"signals": "fixed", "od": "1d"}, 0.64)],
)
def test_free_speed_has_the_documented_values(settings, speed):
    assert Simulation(Scenario(**settings)).run(1).free_speed == pytest.approx(speed, abs=0.005)


def reference_rows():
    if not REFERENCE.exists():
        return [pytest.param(None, marks=pytest.mark.skip("the reference data is not here"))]
    return list(csv.DictReader(REFERENCE.read_text().splitlines()))


@pytest.mark.parametrize(
    "row", reference_rows(), ids=lambda row: row and "-".join([*row.values()][:4])
)
def test_agreement_with_an_independent_implementation(row):
    """Within four standard errors of the difference between two means of 100 runs."""
    shares = {name: float(row[name]) for name in ("density", "dynamic_share")}
    runs = sweep(Scenario(od=row["od"], signals=row["signals"], **shares), {}, replicates=100)
    measures = "mean_speed", "throughput", "relative_trip_time_static", "relative_trip_time_dynamic"
    for name in measures:
        if not row[name]:
            assert runs[name].isna().all()
            continue
        ours = runs[name].std()
        theirs = float(row.get(f"{name}_sd", ours))
        rounding = 0.5 * 10 ** -len(row[name].partition(".")[2])
        error = math.hypot(ours, theirs) / 10
        assert runs[name].mean() == pytest.approx(float(row[name]), abs=4 * error + rounding), name
