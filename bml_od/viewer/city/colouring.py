"""What a vehicle's colour says."""

import numpy as np
from numpy.typing import NDArray

from bml_od.lattice.engine import Cells
from bml_od.lattice.kernel.state import ID_SHIFT
from bml_od.viewer import theme
from bml_od.viewer.options import Colouring
from bml_od.viewer.player import Player


def key_of(player: Player, colouring: Colouring) -> dict[str, theme.Colour]:
    """The colours in use, by what they mean."""
    if colouring == "driver":
        key = {"static: keeps its route": theme.STATIC, "dynamic: detours": theme.DYNAMIC}
        return key | ({"informed: avoids crowds": theme.INFORMED} if player.has_informed else {})
    if colouring == "motion":
        return {"moving": theme.MOVING, "waiting": theme.WAITING}
    limits = _age_limits(player)
    labels = [f"under {limits[0]:,} steps", *(f"{limit:,}+" for limit in limits)]
    return dict(zip(labels, theme.AGES, strict=True))


def shades_of(player: Player, colouring: Colouring, cells: Cells) -> NDArray[np.integer]:
    """For the vehicle in each cell, the position of its colour in the key."""
    if colouring == "motion":
        return (~player.moved(cells)).view(np.uint8)
    traffic = player.engine.traffic
    ids = (traffic.cells[cells] >> ID_SHIFT).astype(np.intp)
    if colouring == "driver":
        drivers: NDArray[np.uint8] = np.ascontiguousarray(traffic.vehicles["driver"])[ids]
        return drivers
    shades = np.zeros(len(traffic.vehicles), np.uint8)
    ages = player.engine.time - traffic.vehicles["started"]
    for limit in _age_limits(player):
        shades += ages >= limit
    return shades[ids]


def _age_limits(player: Player) -> list[int]:
    """Doubling, from about half as long as a trip on empty streets."""
    first = max(5, int(float(f"{player.engine.rules.od_range / 2:.1g}")))
    return [first << doublings for doublings in range(len(theme.AGES) - 1)]
