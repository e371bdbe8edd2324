"""Pictures as PNG, and films as GIF."""

from itertools import product
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pygame
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image
from pygame import Surface

from bml_od.files.output import atomic_file
from bml_od.viewer import theme
from bml_od.viewer.options import FASTEST_FILM, Options, frame_seconds
from bml_od.viewer.screen import Screen
from bml_od.viewer.stage import Stage

_UNCHANGED = 255  # the transparent colour


def write_file(stage: Stage, options: Options, size: tuple[int, int] | None, path: Path) -> None:
    """A film of the stage's steps, or a picture after them, as the name says."""
    screen, size = Screen(stage, options), size or stage.file_size
    stage.steps_left = min(stage.steps_left, options.file_steps)
    with atomic_file(path, replace=False) as file:
        if path.suffix.lower() == ".gif":
            write_film(screen, size, file)
        else:
            stage.skip(int(stage.steps_left))
            write_png(screen.picture(size), file)


def write_png(surface: Surface, file: BinaryIO) -> None:
    _image_of(surface).save(file, "PNG")


def write_film(screen: Screen, size: tuple[int, int], file: BinaryIO) -> None:
    """Play to the end."""
    theme.use(screen.theme)
    film, stage = Film(file), screen.stage
    stage.speed = min(stage.speed, FASTEST_FILM) if stage.films_every_step else stage.speed
    seconds = frame_seconds(stage.speed)
    while not stage.finished:
        film.add(screen.picture(size), seconds)
        stage.play_a_films_frame(seconds)
    film.add(screen.picture(size), 2)  # a rest, before it loops
    film.close()


class Film:
    """Writes each frame at once, and only where it changed. Pillow would hold them all."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._palette = _palette()
        self._nearest = _nearest_so_far()
        self._shown: NDArray[np.uint8] | None = None
        self._seconds = 0.0
        self.frames = 0

    def add(self, surface: Surface, seconds: float) -> None:
        indexed = _indexed(surface, self._palette, self._nearest)
        if self._shown is None:
            changed = indexed
            blank = Image.new("P", surface.get_size())
            blank.putpalette(self._palette.tobytes().ljust(768, b"\0"))
            header, _ = GifImagePlugin.getheader(blank, info={"loop": 0, "optimize": False})
            self._file.writelines(header)
        else:
            changed = np.where(indexed == self._shown, np.uint8(_UNCHANGED), indexed)
        # A GIF counts in hundredths, so round the running total and let no error build up.
        hundredths = round(100 * (self._seconds + seconds)) - round(100 * self._seconds)
        frame = Image.frombytes("P", surface.get_size(), changed.tobytes())
        options = {"duration": 10 * hundredths, "transparency": _UNCHANGED, "disposal": 1}
        self._file.writelines(GifImagePlugin.getdata(frame, (0, 0), **options))
        self._shown, self._seconds = indexed, self._seconds + seconds
        self.frames += 1

    def close(self) -> None:
        self._file.write(b";")


def _image_of(surface: Surface) -> Image.Image:
    return Image.frombytes("RGB", surface.get_size(), pygame.image.tobytes(surface, "RGB"))


def _indexed(
    surface: Surface, colours: NDArray[np.uint8], nearest: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    """Each pixel's nearest colour in the palette."""
    packed = np.frombuffer(pygame.image.tobytes(surface, "RGBX"), "<u4") & 0xFFFFFF
    indexed: NDArray[np.uint8] = nearest.take(packed)
    if (unknown := indexed == _UNCHANGED).any():
        new = np.unique(packed[unknown])
        given = new.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3].astype(np.float32)
        palette = colours.astype(np.float32)
        nearest[new] = ((palette**2).sum(1) - 2 * given @ palette.T).argmin(1)
        indexed = nearest.take(packed)
    return indexed


@theme.cached(1)
def _nearest_so_far() -> NDArray[np.uint8]:
    return np.full(1 << 24, _UNCHANGED, np.uint8)


@theme.cached(1)
def _palette() -> NDArray[np.uint8]:
    """The theme's colours, and the blends that smooth edges make. A first frame lacks some."""
    grounds = [theme.BACKGROUND, theme.PANEL, theme.BLOCK, theme.ROAD, theme.CONTROL]
    inks = [theme.STATIC, theme.DYNAMIC, theme.MOVING, theme.WAITING, *theme.AGES, theme.GREEN]
    inks += [theme.RED, theme.LOCKED, theme.RING, theme.PATH, theme.ROUTE, theme.MARKING]
    inks += [theme.WALL, theme.WATER, theme.JOIN, *theme.DRIVERS.values(), *theme.PHASES.values()]
    colours = [*grounds, *inks, *map(tuple, theme.HEAT.tolist())]
    colours += [tuple(ink) for is_dim in (False, True) for ink in theme.speeds(is_dim).tolist()]
    colours += [theme.blend(theme.BLOCK, ink, 0.4) for ink in (theme.ROAD, *theme.SPEEDS)]
    colours += [theme.blend(theme.ROAD, ink, 0.5) for ink in inks]
    for ink in (theme.TEXT, theme.MUTED, theme.STATIC, theme.DYNAMIC):
        colours += [theme.blend(theme.PANEL, ink, share) for share in (0.25, 0.5, 0.75, 1)]
    for east, north in product(range(7), repeat=2):  # the classic lattice, seen from afar
        if 0 < east + north < 7:
            cars = theme.blend(theme.STATIC, theme.DYNAMIC, north / (east + north))
            colours.append(theme.blend(theme.BACKGROUND, cars, (east + north) / 6))
    return np.array(list(dict.fromkeys(colours)), np.uint8)
