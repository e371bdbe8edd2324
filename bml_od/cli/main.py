"""The process around a command: its console, its start-up and its end."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress

from bml_od.cli.interrupt import hear_all_as_ctrl_c, hear_lost_ctrl_c, leave_at_once


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console has "×"
    sys.unraisablehook = hear_lost_ctrl_c
    hear_all_as_ctrl_c()
    os.environ["MPLBACKEND"] = "agg"  # commands draw only files, and a notebook names its own
    # numba's imports make countless objects that last. Searching them for garbage, as they are
    # made and again at the end, would be a third of a short run's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        from bml_od.cli.app import app

        app(prog_name="bml-od")
    except KeyboardInterrupt:
        leave_at_once()
    except OSError as error:  # as when the output goes to a full disk
        with suppress(OSError):
            where = error.filename or "cannot write the output"
            print(f"Error: {where}: {error.strerror or error}", file=sys.stderr)
        leave_at_once(2)
