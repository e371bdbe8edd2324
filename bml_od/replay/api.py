"""The two ways to a replay: from a recording, and from simulations that are still to run."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, Self

from bml_od.files.output import atomic_file, check_new_file
from bml_od.messages.errors import InputError, require, show
from bml_od.messages.notes import Note, note
from bml_od.replay.limits import Size, check_recordings, check_run
from bml_od.replay.track import Track
from bml_od.traffic.recording import Recorded, known_to_fit
from bml_od.viewer.options import Colouring, Options, Theme, is_a_replay

_NEEDED = ("trips", "trajectories", "series")
_ONLY_IN_THE_VIEWER = ("heat_map", "panel", "fullscreen")


@dataclass(frozen=True)
class Replay:
    """A page that plays where a notebook shows it."""

    html: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        with atomic_file(_checked_path(path), replace=False) as file:
            file.write(self.html.encode(errors="replace"))

    def _repr_html_(self) -> str:
        frame = 'title="A replay of traffic" sandbox="allow-scripts" width="100%" height="640"'
        return f'<iframe {frame} style="border: 0" srcdoc="{escape(self.html)}"></iframe>'


class Replayed(Recorded):
    """The base of a recording that can be replayed."""

    def to_html(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        title: str = "",
        beside: Self | None = None,
        labels: Sequence[str] | None = None,
        speed: float = Options.speed,
        colour: Colouring = Options.colour,
        theme: Theme = Options.theme,
    ) -> Replay:
        """Make a replay: one HTML page that plays in a browser, with no network and no Python.

        It needs the trips, the trajectories and the series. See docs/replays.md.

        Args:
            path: A new file, with a name that ends in .html. If None, no file is written.
            title: The heading of the page.
            beside: A second recording of the same steps, to show side by side with this one.
            labels: A name for each recording. If None, two recordings are named by the settings in
                which they differ.
            speed, colour, theme: As for `bml_od.view`. The reader of the page can change them.

        Returns:
            The page, which a notebook shows. It has the text `html`, and a method `save(path)`.
        """
        options = Options(speed=speed, colour=colour, theme=theme)
        require(isinstance(title, str), f"title = {show(title)} must be text")
        recordings = [self] if beside is None else [self, _checked_beside(self, beside)]
        _check_labels(labels, len(recordings))
        if path is not None:
            check_new_file(_checked_path(path))
        replay = _replay_of(recordings, options, [title], labels)
        if path is not None:
            replay.save(path)
        return replay

    def _track(self) -> Track:
        raise NotImplementedError

    def _size(self) -> Size:
        raise NotImplementedError


def record_replay(
    simulations: Sequence[Any],
    size_of: Callable[[Any], Size],
    options: Options,
    path: Path,
    words: Sequence[str],
) -> None:
    """Advances the simulations. `size_of` takes a scenario."""
    steps = options.file_steps
    require(steps, "steps = 0 leaves nothing to replay; give at least 1")
    check_new_file(_checked_path(path))
    check_run(simulations, [size_of(each.scenario) for each in simulations], steps)
    for name in _ONLY_IN_THE_VIEWER:
        if getattr(options, name) != getattr(Options, name):
            note(f"{name} has no effect on a replay.")
    # The notes of a run are about its measures, which a replay does not show.
    with known_to_fit(), warnings.catch_warnings(action="ignore", category=Note):
        recordings = [each.record(steps, links=False) for each in simulations]
    _replay_of(recordings, options, words, None).save(path)


def _replay_of(
    recordings: Sequence[Any], options: Options, words: Sequence[str], labels: Sequence[str] | None
) -> Replay:
    from bml_od.replay.document import document_of

    for recording in recordings:
        if missing := [name for name in _NEEDED if getattr(recording, name) is None]:
            raise InputError(
                f"a replay needs the {' and the '.join(missing)}; record again without "
                + " and ".join(f"{name}=False" for name in missing)
            )
    check_recordings(recordings)
    return Replay(document_of(recordings, options, words, labels))


def _checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not is_a_replay(Path(path)):
        raise InputError(f"path = {show(str(path))} must be a file name that ends in .html")
    return Path(path)


def _checked_beside(first: Any, second: Any) -> Any:
    is_alike = type(second) is type(first)
    require(is_alike, f"beside = {show(second)} must be a Recording of the same model")
    one, other = (
        f"steps {each.steps[0]:,} to {each.steps[-1]:,} with every = {each.every}"
        for each in (first, second)
    )
    require(one == other, f"the two recordings must have the same steps, not {one} and {other}")
    return second


def _check_labels(labels: object, count: int) -> None:
    if labels is not None:
        is_text = isinstance(labels, list | tuple) and all(isinstance(n, str) for n in labels)
        if not is_text or len(labels) != count:  # type: ignore[arg-type]
            raise InputError(f"labels = {show(labels)} must be a list of one name per recording")
