"""Signal control for reinforcement learning. docs/agents.md describes it.

gymnasium.make("bml_od.rl:SignalControl-v0", density=0.25)
"""

from typing import TYPE_CHECKING, Any

from bml_od.messages.errors import missing_extra

try:
    import gymnasium  # noqa: F401
except ImportError:
    raise ImportError(missing_extra("bml_od.rl", "rl", "gymnasium>=1.0")) from None

from bml_od.rl.evaluation import evaluate
from bml_od.rl.registration import register
from bml_od.rl.scenarios import DEFAULT
from bml_od.rl.single import SignalControl

if TYPE_CHECKING:
    from bml_od.rl.parallel import Crossings

__all__ = ["SignalControl", "evaluate", "parallel_env"]


def parallel_env(scenario: Any = DEFAULT, **settings: Any) -> "Crossings":
    """Make a PettingZoo parallel environment, with an agent for each signal.

    An agent observes its own row, and selects one of its signal's choices. On the lattice, these
    are green for east-west (0) and for north-south (1).

    Args:
        scenario: The streets and the traffic, of the lattice or of a network.
        **settings: The keywords of `SignalControl`, and two more. `max_episode_steps` is the
            length of an episode, in actions. `padded=True` gives all agents the same spaces, and
            an `action_mask` in their `info`.

    >>> from bml_od.rl import parallel_env
    >>> env = parallel_env(reward="queue")
    >>> observations, infos = env.reset(seed=1)
    >>> observations, rewards, *ends, infos = env.step(dict.fromkeys(env.agents, 0))
    >>> env.agents[:2], observations["x6_y0"].shape
    (['x0_y0', 'x6_y0'], (10,))
    """
    from bml_od.rl.parallel import Crossings

    return Crossings(scenario, **settings)


register()
