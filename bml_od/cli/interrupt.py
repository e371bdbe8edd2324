"""Ending on Ctrl-C, or on a signal to stop."""

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from bml_od.files.output import discard_own_drafts


def hear_all_as_ctrl_c() -> None:
    """A queue's time limit and a closed terminal too, unless told to ignore them, as by nohup."""
    for number in (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGBREAK")):
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


def hear_lost_ctrl_c(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception that strikes in a clean-up callback, as imports have many."""
    if unraisable.exc_type is KeyboardInterrupt:
        leave_at_once()
    sys.__unraisablehook__(unraisable)


def leave_at_once(code: int = 130) -> NoReturn:
    """After Ctrl-C a worker may be deep in the compiler, where a normal exit can crash."""
    discard_own_drafts()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
    os._exit(code)
