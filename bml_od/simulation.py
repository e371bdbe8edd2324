"""`bml_od.Simulation`: the lattice's, which can also show itself in a notebook."""

from typing import TYPE_CHECKING, Any

from bml_od.lattice import simulation as lattice

if TYPE_CHECKING:
    from bml_od.viewer.notebook import Animation


class Simulation(lattice.Simulation):
    __doc__ = lattice.Simulation.__doc__

    def animate(self, steps: int = 200, **options: Any) -> "Animation":
        """A film of the next steps, for a notebook. The simulation itself does not advance.

        The options are those of `bml_od.view`: size, speed, colour, heat_map, theme and panel.
        """
        from bml_od.viewer.notebook import animation_of

        return animation_of(self.copy(), steps, options)

    def _repr_png_(self) -> bytes:
        from bml_od.viewer.notebook import picture_of

        return picture_of(self)
