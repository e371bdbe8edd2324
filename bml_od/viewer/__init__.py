"""The live viewer. docs/viewer.md is its manual.

A `Player` paces a simulation, which it sees as snapshots. A `Screen` draws it onto any surface.
The window, the recorder and the notebook's pictures are three ways to show that surface.
"""

import os
import warnings

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
warnings.filterwarnings("ignore", "pkg_resources is deprecated", module=r"pygame\.pkgdata")
