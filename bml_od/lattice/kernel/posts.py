"""Incidents and detectors. Both watch a place for vehicles that come onto it."""

from typing import Any

from bml_od.jit import inlined
from bml_od.lattice.kernel.extras import BLOCKED, UNLIMITED, Extras
from bml_od.lattice.kernel.lanes import TRUE, Words
from bml_od.lattice.kernel.state import ID_SHIFT, Traffic


@inlined
def close_places(cells: Words, extras: Extras, time: int) -> None:
    for post in extras.posts:
        extras.closed[post["cell"]] = 0
    for post in extras.posts:  # apart, since posts may share a place
        post["was_empty"] = cells[post["cell"]] == 0
        while extras.limits[post["limit"]]["until"] <= time:
            post["limit"] += 1
        if _is_shut(post, extras.limits[post["limit"]]["headway"], time):
            extras.closed[post["cell"]] = TRUE


@inlined
def _is_shut(post: Any, headway: float, time: int) -> bool:
    """The share of a headway that is still to wait passes from one limit to the next."""
    if headway == UNLIMITED:
        post["due"] = time
    elif headway == BLOCKED:
        post["due"] += post["due"] > time
        return True
    elif headway != post["headway"]:
        if post["due"] > time:
            post["due"] = time + (post["due"] - time) * headway / post["headway"]
        post["headway"] = headway
    return bool(time < post["due"])


@inlined
def is_closed(extras: Extras | None, cell: int) -> bool:
    if extras is None:
        return False
    return extras.posts.size > 0 and extras.closed[cell] != 0


@inlined
def note_moves(cells: Words, extras: Extras, time: int) -> None:
    """Before those that have arrived are taken off."""
    for post in extras.posts:
        if post["was_empty"] and cells[post["cell"]]:
            _let_in(extras, post, time)


@inlined
def note_starts(traffic: Traffic, extras: Extras, time: int) -> None:
    for post in extras.posts:
        word = traffic.cells[post["cell"]]
        if word and traffic.vehicles[word >> ID_SHIFT]["started"] > time:
            _let_in(extras, post, time)


@inlined
def _let_in(extras: Extras, post: Any, time: int) -> None:
    post["count"] += 1
    if extras.limits[post["limit"]]["headway"] != UNLIMITED:
        # A queue keeps the fraction of a step, and so gets the exact rate. Idle time is lost.
        post["due"] = (post["due"] if time - post["due"] < 1 else time) + post["headway"]
        extras.closed[post["cell"]] = TRUE
