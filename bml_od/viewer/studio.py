"""Pictures and films taken from the window, under names of their own."""

from contextlib import ExitStack
from pathlib import Path

import pygame

from bml_od.files.output import atomic_file, unused_name
from bml_od.viewer.films import Film, write_png
from bml_od.viewer.options import MAX_FRAMES
from bml_od.viewer.screen import Screen


class Studio:
    def __init__(self, screen: Screen) -> None:
        self._screen, self._say = screen, screen.stage.say
        self._film: Film | None = None
        self._open_file = ExitStack()
        self._path = Path()
        self._film_size = (0, 0)

    def save_picture(self) -> None:
        path = self._new_path("png")
        with atomic_file(path, replace=False) as file:
            write_png(self._screen.picture(self._size()), file)
        self._say(f"Saved {path}")

    def is_filming(self) -> bool:
        return self._film is not None

    def toggle_filming(self) -> None:
        if self._film:
            film, self._film = self._film, None
            with self._open_file:
                film.close()
            self._say(f"Saved {self._path}")
        else:
            self._path, self._film_size = self._new_path("gif"), self._size()
            self._film = Film(self._open_file.enter_context(atomic_file(self._path, replace=False)))
            self.film(0.1)

    def film(self, seconds: float) -> None:
        """Add the present frame, if a film is being made."""
        if not self._film:
            return
        try:
            self._film.add(self._screen.picture(self._film_size), seconds)
        except OSError:  # a full disk: let the file's own context say so, and clean up
            self._film = None
            with self._open_file:
                raise
        self._say(f"Filming: {self._film.frames:,} frames. Press G to stop.")
        if self._film.frames >= MAX_FRAMES:
            self.toggle_filming()

    def _size(self) -> tuple[int, int]:
        return self._screen.size_without_controls(pygame.display.get_window_size())

    def _new_path(self, suffix: str) -> Path:
        return unused_name(Path(f"bml-od-step-{self._screen.stage.time}.{suffix}"))
