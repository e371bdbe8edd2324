"""What is written, and what is refused. None of this needs a browser."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import pytest

from bml_od import InputError, Scenario, Simulation, classic, load_config, network, view
from bml_od.replay import limits
from bml_od.replay.document import SCRIPTS
from bml_od.roads import Corridor, play
from bml_od.viewer import theme

TOWN = load_config("old-town").scenario


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recorded(steps=10, every=1, **tables):
    return Simulation(Scenario()).record(steps, every, **tables)


@pytest.mark.parametrize(
    "simulation", [lambda: Simulation(Scenario()), lambda: network.Simulation(TOWN)]
)
def test_view_advances_and_writes_the_same_small_page_as_a_recording(simulation):
    view(viewed := simulation(), record="run.html", steps=1000, theme="light")
    recording = (twin := simulation()).record(1000)
    replay = pickle.loads(pickle.dumps(recording)).to_html("same.HTML", theme="light")
    assert viewed.time == 1000 and (viewed.vehicles == twin.vehicles).all()
    assert Path("run.html").read_bytes() == Path("same.HTML").read_bytes() == replay.html.encode()
    assert len(replay.html) < 500_000 and theme.NAME == "dark"
    assert not re.search("https?:", replay.html)


def test_a_replay_needs_no_pygame():
    script = """
import sys, bml_od
bml_od.view(bml_od.Simulation(bml_od.Scenario()), record="run.html", steps=2)
print("pygame" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_every_script_is_in_the_page():
    folder = files("bml_od.replay") / "page"
    scripts = {each.name: each.read_text("utf-8") for each in folder.iterdir()}
    assert {f"{name}.js" for name in SCRIPTS} == scripts.keys() - {"page.html", "style.css"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"path": "run.gif"}, "ends in .html"),
        ({"path": 3}, "ends in .html"),
        ({"path": "old.html"}, "already exists"),
        ({"path": "nowhere/run.html"}, "there is no folder"),
        ({"title": None}, "title = None must be text"),
        ({"theme": "blue"}, "theme"),
        ({"speed": 0}, "speed"),
        ({"labels": "A"}, "one name per recording"),
        ({"labels": ["A", "B"]}, "one name per recording"),
        ({"beside": "other.html"}, "a Recording of the same model"),
    ],
)
def test_bad_arguments(arguments, cause):
    Path("old.html").write_text("mine")
    with pytest.raises(InputError, match=cause):
        recorded().to_html(**{"path": "run.html"} | arguments)
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("old.html", "mine")]


def test_recordings_that_cannot_be_replayed():
    whole = recorded()
    rows = whole.trajectories
    for recording, beside, cause in [
        (recorded(trajectories=False), None, "without trajectories=False"),
        (whole, recorded(trips=False, series=False), "needs the trips and the series"),
        (recorded(every=20), None, "no positions; lower `every`"),
        (whole, recorded(every=2), "same steps, not steps 1 to 10 with every = 1 and"),
        (whole, network.Simulation(network.Scenario()).record(10), "the same model"),
        (replace(whole, trajectories=rows[rows["step"] != 5]), None, "some rows are missing"),
    ]:
        with pytest.raises(InputError, match=cause):
            recording.to_html(beside=beside)


def test_the_order_of_the_rows_does_not_matter():
    recording = Simulation(load_config("first-jam").scenario).record(120)
    shuffled = replace(
        recording, trajectories=recording.trajectories.sample(frac=1, random_state=1)
    )
    assert shuffled.to_html() == recording.to_html()


@pytest.mark.parametrize(
    ("scenario", "steps", "cause"),
    [
        (Scenario(width=120, density=0.25), 10_000, "Record at most 9,090 steps, or use record"),
        (Scenario(), 10**11, "frames; the limit is 100,000. Record fewer steps"),
        (Scenario(width=960, density=0), 1, "102,400 links; the limit for a replay is 100,000"),
        (Scenario(), 0, "nothing to replay"),
    ],
)
def test_too_much_is_refused_before_the_first_step(scenario, steps, cause):
    with pytest.raises(InputError, match=cause):
        view(simulation := Simulation(scenario), record="run.html", steps=steps)
    assert simulation.time == 0 and not list(Path().iterdir())


def test_with_a_timetable_the_remedy_is_exact(monkeypatch):
    monkeypatch.setattr(limits, "MAX_POSITIONS", 20_000)
    simulation = network.Simulation(TOWN)
    with pytest.raises(InputError, match="at most") as refusal:
        view(simulation, record="run.html", steps=3000)
    steps = int(re.search(r"at most ([\d,]+)", str(refusal.value))[1].replace(",", ""))
    with pytest.raises(InputError, match=r"the limit is 20,000\. Record fewer steps, or raise"):
        simulation.copy().record(steps + 1).to_html()
    view(simulation, record="run.html", steps=steps)
    assert simulation.time == steps


def test_memory_is_judged_by_the_real_traffic(monkeypatch):
    monkeypatch.setattr("bml_od.compiled.machine.free_memory", lambda: 100e6)
    view(network.Simulation(TOWN), record="run.html", steps=1500)
    with pytest.raises(InputError, match="a recording of 1,500 steps may need"):
        network.Simulation(TOWN).record(1500)
    with pytest.raises(InputError, match="a replay of 7,200 steps may need"):
        view(network.Simulation(TOWN), record="long.html", steps=7200)


def test_other_models_have_no_replay():
    cause = "ends in .gif; only the OD lattice and networks have replays"
    with pytest.raises(InputError, match=cause):
        view(classic.Simulation(classic.Scenario()), record="run.html")
    with pytest.raises(InputError, match=cause):
        play(Corridor(demand=[{"rate": 900}]), record="run.html")
    with pytest.raises(InputError, match=r"ends in \.gif or \.html"):
        view(Simulation(Scenario()), record="run.mp4")


def test_options_of_the_window_get_a_note(notes):
    view(Simulation(Scenario()), record="run.html", steps=1, heat_map=True, size=(800, 600))
    assert [text.partition(" has no effect")[0] for text in notes()] == ["size", "heat_map"]
