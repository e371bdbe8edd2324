"""Screenshots, films, and what a notebook shows."""

import base64
import re
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from bml_od import InputError, Scenario, Simulation, view
from bml_od.viewer import theme


def count(image, colour):
    return np.sum(np.all(np.abs(np.asarray(image.convert("RGB"), int) - colour) <= 3, axis=2))


def test_a_screenshot_shows_the_state_that_run_reaches(cli):
    cli("view --screenshot cli.png --density 0.2 --seed 3 --steps 40 --size 800x600")
    sim, plain = (Simulation(Scenario(density=0.2, seed=3, signals="fixed")) for _ in range(2))
    view(sim, screenshot="library.png", steps=40, size=(800, 600))
    plain.step(40)
    assert np.array_equal(sim.vehicles, plain.vehicles)
    assert Path("cli.png").read_bytes() == Path("library.png").read_bytes()
    with Image.open("cli.png") as image:
        assert image.size == (800, 600)
        assert count(image, theme.STATIC) > 3000


@pytest.mark.parametrize(
    ("speed", "frames", "seconds"), [(15, 7, 0.4), (4, 19, 1.5), (999, 7, 0.12)]
)
def test_a_film_has_a_frame_a_step_at_least_and_ends_like_the_screenshot(
    cli, speed, frames, seconds
):
    scene = "gridlock --steps 6 --size 700x560 --warmup 200 --colour motion --heat-map"
    cli(f"view --record film.gif --speed {speed} {scene}")
    cli(f"view --screenshot last.png {scene}")
    with Image.open("film.gif") as film, Image.open("last.png") as last:
        shown = [
            (np.asarray(frame.convert("RGB"), int), frame.info["duration"])
            for frame in ImageSequence.Iterator(film)
        ]
        assert len({pixels.tobytes() for pixels, _ in shown}) == len(shown) == frames
        assert sum(duration for _, duration in shown[:-1]) == 1000 * seconds
        assert np.abs(shown[-1][0] - np.asarray(last)).mean() < 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--screenshot taken.png", "already exists"),
        ("--screenshot new.jpg", "ends in .png"),
        ("--record nowhere/new.gif", "there is no folder"),
        ("--screenshot new.png --record new.gif", "not both"),
        ("--record new.gif --steps 1000000", "the limit is 20,000"),
        ("--size 99999x99999", "from 480x300 to 7680x4320"),
        ("--speed 0", "speed = 0 must be"),
        ("--colour pink", '"driver" or "motion" or "time"'),
        ("--density 2", "density = 2"),
        ("--dynamic-share 0,0.5,1", "two cities fit side by side"),
        ("--dynamic-share 0,1 --signals none,fixed", "differ in one setting"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_overwritten(refusal, flags, message):
    Path("taken.png").write_text("precious")
    assert message in refusal(f"view {flags}")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"taken.png": "precious"}


def test_a_notebook_gets_a_picture_and_an_animation_and_the_run_stays_put(tmp_path):
    sim = Simulation(Scenario(dynamic_share=1))
    before = sim.vehicles
    assert count(Image.open(BytesIO(sim._repr_png_())), theme.DYNAMIC) > 3000
    animation = sim.animate(5, size=(600, 450))
    embedded = base64.b64decode(re.search('base64,([^"]+)"', animation._repr_html_())[1])
    assert Image.open(BytesIO(embedded)).n_frames == 6
    animation.save(tmp_path / "film.gif")
    assert (tmp_path / "film.gif").read_bytes() == embedded
    assert (sim.time, np.array_equal(sim.vehicles, before)) == (0, True)
    with pytest.raises(InputError, match='Did you mean "colour"'):
        sim.animate(color="time")
