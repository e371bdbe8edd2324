"""A network in the viewer. It knows the simulation only through `watching/`."""

import bml_od.viewer  # noqa: F401 - first, since it silences pygame's greeting
