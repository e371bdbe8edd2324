"""Why a lattice locked: the ring as one line, its outline before that, and going to any step."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from bml_od import Scenario, Simulation
from bml_od.lattice.picture.rings import waits_of
from bml_od.traffic.past import Past
from bml_od.viewer import theme
from bml_od.viewer.window import display
from tests.viewer.user import User

LOCKING = Scenario(density=0.38, signals="fixed")


@pytest.fixture(autouse=True)
def _display():
    with display():
        yield


def after(scenario, steps):
    (simulation := Simulation(scenario)).step(steps)
    return simulation


def encloses_something(user):
    """Whether the pixels of the ring's colour part the map."""
    is_ring = (user.map() > 180).all(axis=2)
    regions, _ = ndimage.label(~ndimage.binary_dilation(is_ring, iterations=5))
    return (np.bincount(regions.ravel())[1:] > 3000).sum() > 1


def test_w_outlines_the_ring_and_pauses_as_it_closes():
    user, lock = User(LOCKING), after(LOCKING, 300).first_lock_step
    assert not encloses_something(user)
    user.stage.skip(300)
    user.press("w")
    assert user.time == lock - 20 and not user.pane.watch.locked_count
    assert encloses_something(user)
    user.wait(30, frames=30)
    assert user.time == lock and user.stage.paused and encloses_something(user)
    user.press("space")
    user.wait(2, frames=4)
    assert user.time > lock and not user.stage.paused


@pytest.mark.parametrize("seed", range(6))
def test_an_arrow_leads_from_each_front_vehicle_to_the_next_of_its_ring(seed):
    user = User(after(replace(LOCKING, seed=seed), 2000))
    locked, rings = user.pane.simulation.locked(), user.pane.watch.rings
    in_a_ring = set(locked[locked["ring"]][["x", "y", "heading"]].tolist())
    for places in rings[:2]:
        assert set(zip(*(column.tolist() for column in places), strict=True)) == in_a_ring
    waits = waits_of(user.camera, rings)
    apart = np.hypot(*(waits.holder - waits.waiter).T) / user.camera.scale
    assert apart.max() < 4 and waits.is_at_the_front.any()  # also across the edge of the torus
    assert apart[~waits.is_at_the_front].max() < 1.25  # the next cell, which may be a crossing


def test_a_change_removes_the_outline():
    user = User(LOCKING)
    user.stage.skip(300)
    user.press("w", "d")
    assert not encloses_something(user)


def test_a_click_on_the_time_chart_goes_to_that_step():
    scenario = replace(LOCKING, dynamic_share=1)
    user = User(scenario)
    user.stage.skip(5000)
    user.wait(0)
    for step in 100, 3000:  # far back, and forward again
        user.click(tuple(round(at) for at in user.stage.charts[0].at(step, 0.5)))
        assert user.time == pytest.approx(step, abs=15) and user.stage.paused
        assert (
            user.pane.simulation.vehicles.tolist() == after(scenario, user.time).vehicles.tolist()
        )
    assert len(user.where(theme.MARKING, user.stage.charts[0]._rect))  # the steps that were undone


@dataclass
class Moment:
    time: int
    changes: int

    def copy(self):
        return replace(self)


@given(st.lists(st.tuples(st.integers(1, 3000), st.booleans()), min_size=1, max_size=40))
def test_no_replay_from_the_past_would_miss_a_change(events):
    past, now, history = Past(cells=500_000), Moment(0, 0), {0: 0}
    past.keep_if_due(now)
    for steps, is_a_change in events:
        now.time, now.changes = now.time + steps, now.changes + is_a_change
        (past.keep if is_a_change else past.keep_if_due)(now)
        history[now.time] = now.changes
    for time, changes in history.items():
        found = past.before(time)
        assert found.changes == changes if found else now.changes > 3
