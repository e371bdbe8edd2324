"""Which program each signal runs, and that program as a fixed cycle."""

from typing import NamedTuple

from bml_od.files.xml import Element
from bml_od.messages.errors import InputError, show
from bml_od.network.readers.sumo.values import number_in, seconds_in

_GREEN = "GgsoO"
"""With and without priority, after a stop, and the two states of a light that is off."""
_LONGEST_PHASE, _MOST_PHASES = 10**6, 10_000


class Phase(NamedTuple):
    seconds: float
    state: str
    min_seconds: float = 0

    def is_green(self, index: int) -> bool:
        return self.state[index] in _GREEN


class Plan(NamedTuple):
    phases: list[Phase]
    offset: float
    """From the start of the run."""
    logic: Element

    @property
    def is_adaptive(self) -> bool:
        return _is_adaptive(self.logic)


class Programs:
    def __init__(self) -> None:
        self._logics: dict[str, dict[str, Element]] = {}
        """By signal and programID, in the order of loading."""
        self._timetables: dict[str, Element] = {}
        self._without_a_program: list[str] = []
        """The signal of each `tlLogic` that has no phases, and names no earlier program."""
        self.switched: dict[str, str] = {}
        """The timetable (WAUT) of each signal that has one."""

    def add(self, element: Element) -> None:
        """It ignores elements of other kinds."""
        if element.tag == "tlLogic":
            programs, name = self._logics.setdefault(element["id"], {}), element.get("programID")
            if element.all("phase") or name == "off" or element.get("type") == "off":
                programs.pop(name, None)
                programs[name] = element
            elif name in programs and "offset" in element:
                programs[name].attributes["offset"] = element.get("offset")
            elif name not in programs:
                self._without_a_program.append(element["id"])
        elif element.tag == "WAUT":
            self._timetables[element["id"]] = element
        elif element.tag == "wautJunction":
            self.switched[element["junctionID"]] = element["wautID"]

    def unused(self, signals: set[str]) -> dict[str, int]:
        """The programs that fit none of these signals, counted by the reason."""
        strays = sum(len(each) for name, each in self._logics.items() if name not in signals)
        empty = sum(name in signals for name in self._without_a_program)
        return {
            "for an unknown signal": strays + len(self._without_a_program) - empty,
            "with no phases and an unknown programID": empty,
        }

    def unused_switches(self, signals: set[str]) -> int:
        pairs = self.switched.items()
        return sum(name not in signals or waut not in self._timetables for name, waut in pairs)

    def plan_of(self, signal: str, begin: float) -> Plan | None:
        """None if the signal is off, or has no program."""
        logic = self._running(signal, begin)
        if logic is None or "off" in (logic.get("programID"), logic.get("type")):
            return None
        if len(logic.children) > _MOST_PHASES:
            raise logic.fault(f"there are too many phases; the limit is {_MOST_PHASES:,}")
        phases = _two_rings(logic) if logic.get("type") == "NEMA" else _in_order(logic)
        phases = [
            Phase(min(s, _LONGEST_PHASE), state, least) for s, state, least in phases if s > 0
        ]
        if not any(phase.state.strip("oO") for phase in phases):
            return None
        offset = begin if logic.get("offset") == "begin" else seconds_in(logic, "offset", 0)
        cycle = sum(phase.seconds for phase in phases)
        return Plan(phases, round((offset - begin) % cycle % 10**9, 3), logic)

    def _running(self, signal: str, time: float) -> Element | None:
        programs = self._logics.get(signal, {})
        if (timetable := self._timetables.get(self.switched.get(signal, ""))) is None:
            return next(reversed(programs.values()), None)
        name, time = timetable["startProg"], time - seconds_in(timetable, "refTime", 0)
        if (period := seconds_in(timetable, "period", 0)) > 0:
            time %= period
        for switch in timetable.all("wautSwitch"):
            name = switch["to"] if seconds_in(switch, "time") <= time else name
        if name != "off" and name not in programs:
            raise timetable.fault(f"the signal {show(signal)} has no program {show(name)}")
        return programs.get(name)


def _is_adaptive(logic: Element) -> bool:
    return logic.get("type", "static") != "static"


def _in_order(logic: Element) -> list[Phase]:
    """A fixed program follows `next`. An adaptive one could choose any phase, so all run."""
    phases = logic.all("phase")
    visited: dict[int, Phase] = {}
    at = 0
    while at not in visited:
        phase, following = phases[at], (at + 1) % len(phases)
        visited[at] = Phase(seconds_in(phase, "duration"), phase["state"], _min_seconds(phase))
        if phase.get("next") and not _is_adaptive(logic):
            phase.attributes["next"] = phase["next"].split()[0]
            following = int(number_in(phase, "next", high=len(phases) - 1))
        at = following
    return list(visited.values())[list(visited).index(at) :]


def _min_seconds(phase: Element) -> float:
    """No run depends on it, so a value that cannot be read counts as none."""
    try:
        return max(seconds_in(phase, "minDur", 0), 0)
    except InputError:
        return 0


def _two_rings(logic: Element) -> list[Phase]:
    """A NEMA controller runs one phase of each ring at a time. Each gets its longest green."""
    named = {phase.get("name"): phase for phase in logic.all("phase")}
    settings = {param.get("key"): param.get("value") for param in logic.all("param")}
    rings = [settings.get(ring, "").replace(",", " ").split() for ring in ("ring1", "ring2")]
    phases = []
    for names in zip(*rings, strict=False):
        if pair := [named[name] for name in names if name in named]:
            lights = zip(*(phase["state"] for phase in pair), strict=False)
            state = "".join("r" if {*each}.isdisjoint(_GREEN) else "G" for each in lights)
            green = max(seconds_in(p, "maxDur" if "maxDur" in p else "duration") for p in pair)
            red = max(seconds_in(p, "yellow", 0) + seconds_in(p, "red", 0) for p in pair)
            phases += [Phase(green, state), Phase(red, "r" * len(state))]
    return phases or _in_order(logic)
