"""A user's function with its parameters, or only the record of one."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from types import FunctionType
from typing import Any, NamedTuple

from bml_od.messages.errors import InputError, require, show, suggest
from bml_od.messages.notes import note
from bml_od.rules import digest_1
from bml_od.rules.bytecode import positional, source_of
from bml_od.rules.digest import digest_of, do_the_same
from bml_od.rules.freezing import freeze, undecorated
from bml_od.rules.frozen import Function
from bml_od.rules.memory import MEMORY, Decision
from bml_od.settings.tables import Labelled

MAX_PARAMETERS = 32
_EXACT = 2**53  # a kernel holds every parameter as a float


class Role(NamedTuple):
    """What a kind of rule is for."""

    setting: str
    arguments: tuple[Any, ...]
    """The named tuples that say what each has."""
    decisions: Callable[[Any], Sequence[Decision]]
    """Seeded ones, on which to try a rule: for a city of this extent, or with None for any."""
    where: str = ""
    """Models that have the same setting take the same rules. For a message, this tells which."""

    @property
    def sees(self) -> dict[str, dict[str, type]]:
        """Its arguments by name, with the type of each attribute."""
        return {each.__name__: each.__annotations__ for each in self.arguments}

    @property
    def has_memory(self) -> bool:
        return MEMORY in self.arguments[0]._fields

    @property
    def flag(self) -> str:
        return f"--{self.setting.replace('_', '-')}"


@dataclass(frozen=True, eq=False, repr=False)
class Rule(Labelled):
    """A decorator gives a live one, which follows its globals. A setting holds a frozen one.

    One that came from a file has neither form of the code.
    """

    role: Role | None
    name: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""
    digest: str = ""
    live: Any = None
    """The function itself, perhaps under one of numba's decorators."""
    code: Function | None = None
    chosen: frozenset[str] = frozenset()
    """The parameters that were given, and not left to their defaults."""

    @classmethod
    def of(cls, role: Role, given: Any) -> "Rule":
        function = undecorated(given)
        if not isinstance(function, FunctionType):
            raise InputError(f"{show(function)} must be a function, under @{role.setting}")
        name, count = function.__name__.strip("<>") or "rule", len(role.sees)
        require(name.lower() != "none", 'a rule cannot be called "none"; rename it')
        listed = list(inspect.signature(function).parameters.values())
        form = f"def {name}({', '.join(role.sees)}, parameter=default, …)"
        are_plain = all(each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in listed)
        has_its_own = [each.default is each.empty for each in listed[:count]] == [True] * count
        require(are_plain and has_its_own, f"the {role.setting} {name} must start like {form}")
        defaults = {each.name: each.default for each in listed[count:]}
        for parameter, default in defaults.items():
            require(default is not inspect.Parameter.empty, f"{parameter} needs a default: {form}")
        source, _ = source_of(function.__code__)
        live = function if isinstance(given, Rule) else given
        return cls(role, name, checked(role, defaults), source, live=live)

    def __call__(self, /, *seen: Any, **parameters: Any) -> Any:
        """With keywords, the same rule with other parameters. With what it sees, its answer."""
        if not seen:
            return self._with(parameters)
        assert self.role and self.live
        require(len(seen) == len(self.role.sees), f"give the parameters of {self.name} by name")
        return undecorated(self.live)(*seen, **self._with(parameters).parameters)

    def _with(self, given: Mapping[str, Any]) -> "Rule":
        assert self.role
        names = {name.lower(): name for name in self.parameters}
        changes = {}
        for name, value in checked(self.role, given).items():
            if name.lower() not in names and (self.live or self.code or self.digest):
                hint = suggest(name, self.parameters) if names else "It has none."
                raise InputError(f"{self.name} has no parameter {show(name)}. {hint}")
            name = names.get(name.lower(), name)
            is_switch = isinstance(self.parameters.get(name, value), bool)
            if value not in (0, 1) if is_switch else isinstance(value, bool):
                allowed = "true or false" if is_switch else "a number"
                raise InputError(f"{self.role.setting}.{name} = {show(value)} must be {allowed}")
            changes[name] = bool(value) if is_switch else value
        return replace(
            self, parameters={**self.parameters, **changes}, chosen=self.chosen | {*changes}
        )

    @property
    def setting(self) -> str | None:
        return self.role.setting if self.role else None

    @property
    def has_memory(self) -> bool:
        """Whether it may use one. If not, a model need keep none for it."""
        return bool(self.role and self.role.has_memory and self.code and MEMORY in self.code.words)

    @property
    def py_func(self) -> Any:
        """For another rule that calls this one. The name is numba's."""
        if not (live := undecorated(self.live)):
            return self
        code, _ = positional(live)
        defaults = tuple(self.parameters.values())
        return FunctionType(code, live.__globals__, None, defaults, live.__closure__)

    def frozen(self) -> "Rule":
        if self.code or not self.live:
            return self
        return replace(self, code=(code := freeze(self.live)), digest=digest_of(code))

    def is_like(self, other: "Rule") -> bool:
        """Whether the two do the same, as far as is known."""
        ours, theirs = self.frozen(), other.frozen()
        if not (ours.digest and theirs.digest):
            return str(self) == str(other)
        for record, whole in ((ours, theirs), (theirs, ours)):
            if whole.code and digest_1.is_one(record.digest):
                return digest_1.fits(record.digest, record.source, whole.code)
        return do_the_same(ours.digest, theirs.digest)

    def vouch_for(self, record: "Rule") -> None:
        """For a record that is like this rule: a note, if it may have run differently then."""
        if not (self.code and record.digest and digest_1.is_one(record.digest)):
            return
        doubts = [f"could not check {name}" for name in digest_1.blind_spots(self.code)]
        doubts += digest_1.corrections(self.code, {**self.parameters, **record.parameters})
        if doubts:
            note(
                f"An earlier release stored the rule {self.name}. It {', and '.join(doubts)}, so "
                "the stored results may differ from new ones. See docs/upgrading.md."
            )

    def has_drifted(self) -> bool:
        """Whether a global has changed since it was frozen."""
        return bool(self.live and self.code and digest_of(freeze(self.live)) != self.digest)

    def with_choices_of(self, given: "Rule") -> "Rule":
        """The parameters that were set on the given rule beat this one's."""
        return self._with({name: given.parameters[name] for name in given.chosen})

    def with_code_of(self, given: "Rule") -> "Rule":
        """This record, made whole."""
        if not self.is_like(given):
            raise InputError(
                f"the run was made with another rule than this {given.name}"
                + (": that was edited since, or its globals changed" * (str(self) == str(given)))
                + f". The file records {self!r}{', with its source' * bool(self.source)}"
            )
        given.vouch_for(self)
        return replace(given._with(self.parameters), chosen=given.chosen)

    def require_code(self) -> None:
        assert self.role
        require(
            self.code,
            f"a file never runs code, so give the rule {self.name} yourself: {self.role.flag} "
            f"FILE.py:{self.name} in a command, or {self.role.setting}={self.name} in Python",
        )

    def as_stored(self) -> Any:
        record = {name: getattr(self, name) for name in ("name", "parameters", "digest", "source")}
        return {name: value for name, value in record.items() if value} if self else "none"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self.frozen()) | {"live": None}

    def __deepcopy__(self, _: object) -> "Rule":
        return self

    def __bool__(self) -> bool:
        return self.role is not None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rule):
            return NotImplemented
        is_alike = (self.setting, str(self)) == (other.setting, str(other))
        return is_alike and self.parameters == other.parameters and self.is_like(other)

    def __hash__(self) -> int:
        return hash((str(self), *sorted(self.parameters.items())))

    def __str__(self) -> str:
        return self.name.lower()  # as a table of runs is read back

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{self.name}({values})" if values else self.name if self else "None"


NO_RULE = Rule(None, "none")


def checked(role: Role, parameters: Mapping[str, Any]) -> dict[str, Any]:
    require(len(parameters) <= MAX_PARAMETERS, f"a rule has at most {MAX_PARAMETERS} parameters")
    names = [str(name).lower() for name in parameters]
    for name in names:
        require(name.isidentifier(), f"{show(name)} is not a valid parameter name")
        require(names.count(name) == 1, f"two parameters are called {name}; rename one")
    return {name: plain(f"{role.setting}.{name}", value) for name, value in parameters.items()}


def plain(name: str, value: Any) -> Any:
    """A parameter's value: a switch, or a number, which is an int if it is whole."""
    value = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(value, Real) or value != value:
        raise InputError(f"{name} = {show(value)} must be a number, or true or false", name)
    if isinstance(value, int):
        require(abs(value) <= _EXACT, f"{name} = {show(value)} must lie within ±{_EXACT:,}")
        return value
    number = float(value)
    return (
        int(number)
        if math.isfinite(number) and abs(number) <= _EXACT and not number % 1
        else number
    )
