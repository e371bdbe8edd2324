"""The settings that mean the same in every model with drivers, and the checks on them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, NoReturn

from bml_od.messages import html
from bml_od.messages.errors import InputError, show
from bml_od.rules.rule import Rule
from bml_od.settings.declaring import Trait, between, settings_of
from bml_od.settings.tables import label_of
from bml_od.traffic.drivers import SHARES
from bml_od.traffic.quantities import HOUR, MAX_STEPS

MAX_DEMAND_PER_STEP = 10_000

Step = Annotated[int, between(0, MAX_STEPS, unit="steps")]
PerHour = Annotated[float, between(0, 1_000_000, unit="veh/h")]
FreeThreshold = Annotated[
    float,
    between(0, 1, "The phase is free at or above this share of the free speed."),
    Trait.SEEDLESS,
]
JamThreshold = Annotated[
    float,
    between(0, 1, "The phase is a global jam below this share of the free speed."),
    Trait.SEEDLESS,
]
Seed = Annotated[
    int,
    between(0, 2**63 - 1, "Random seed. The same seed gives the same run."),
    Trait.FIXED,
    Trait.SEEDLESS,
]


def refuse(scenario: Any, rule: str, *names: str) -> NoReturn:
    """The `rule` has a {} for each setting that is named."""
    values = [f"{name} = {show(getattr(scenario, name))}" for name in names]
    raise InputError(rule.format(*values), *names)


def check_drivers(scenario: Any, kinds: Iterable[str | None]) -> None:
    if not scenario.driver_rule and "custom" in kinds:
        raise InputError("custom drivers need a driver_rule", "driver_rule")


def check_shared_settings(scenario: Any) -> None:
    if scenario.jam_threshold > scenario.free_threshold:
        refuse(scenario, "{} must not exceed {}", "jam_threshold", "free_threshold")
    shares = [name for name in reversed(SHARES) if getattr(scenario, name, 0)]
    if sum(getattr(scenario, name) for name in shares) > 1 + 1e-9:
        refuse(
            scenario,
            f"{' and '.join('{}' for _ in shares)} add up to more than 1; lower one of them",
            *shares,
        )
    if scenario.custom_share and not scenario.driver_rule:
        refuse(scenario, "{} needs a driver_rule; give one, or set the share to 0", "custom_share")
    check_drivers(scenario, (row.driver for row in scenario.demand))
    per_step = sum(row.rate for row in scenario.demand) * scenario.seconds_per_step / HOUR
    if per_step * scenario.demand_scale > MAX_DEMAND_PER_STEP:
        rule = f"with {{}}, the rates of the demand add up to over {MAX_DEMAND_PER_STEP:,}"
        refuse(scenario, f"{rule} vehicles per step", "demand_scale")


def check_no_density(scenario: Any, table: str) -> None:
    if getattr(scenario, table) and scenario.density not in (0, type(scenario).density):
        rule = f"{{}} cannot be used with {table}, which starts from empty streets"
        refuse(scenario, rule, "density")


def check_kind(scenario: object, kind: type, title: str) -> None:
    if not isinstance(scenario, kind):
        package = type(scenario).__module__.split(".")[1:2]
        home = "bml_od" if package == ["lattice"] else "".join(package)
        hint = f"; use {home}.Simulation" if type(scenario).__name__ == "Scenario" else ""
        raise InputError(f"scenario = {show(scenario)} must be a Scenario of {title}{hint}")


def settings_as_html(values: Mapping[str, Any], kind: type, always: Collection[str]) -> str:
    """For a notebook."""
    rows = [
        (
            name,
            show(value if isinstance(value, Rule) else label_of(value)),
            setting.meta.description,
        )
        for name, setting in settings_of(kind).items()
        if (value := values[name]) != setting.default or name in always
    ]
    title = "Scenario: other settings have their defaults"
    return html.table(title, ("Setting", "Value", "Meaning"), rows)
