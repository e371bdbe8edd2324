"""Progress on stderr: a bar in a terminal or notebook, and a line now and then in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic

_QUIET_SECONDS = 0.5  # quick work shows no progress at all
_SECONDS_PER_LOG_LINE = 5


@contextmanager
def progress_of(total: int, unit: str, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Gives a function to call, often, with how many of the total are done."""
    if not shown:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True, highlight=False)
    bar = Progress(
        BarColumn(30), "{task.description}", console=console, auto_refresh=False, transient=True
    )
    task = bar.add_task("", total=total)
    started, next_line = monotonic(), 0.0

    def update(done: int) -> None:
        nonlocal started, next_line
        if not done:  # compiling says nothing about the pace
            started = monotonic()
        elapsed = monotonic() - started
        if elapsed < _QUIET_SECONDS or (done == total and not bar.live.is_started):
            return
        left = timedelta(seconds=min(round(elapsed / done * (total - done)), 10**12))
        text = f"{done:,} of {total:,} {unit} ({100 * done // total} %), {left} remaining"
        if console.is_interactive or console.is_jupyter:
            bar.start()
            bar.update(task, completed=done, description=text, refresh=True)
        elif elapsed >= next_line:
            console.print(text)
            next_line = elapsed + max(_SECONDS_PER_LOG_LINE, elapsed / 10)

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()
