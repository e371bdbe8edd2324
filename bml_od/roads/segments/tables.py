"""The rows of the segment model's tables."""

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from bml_od.roads.units import Flow, Row, Seconds, Share
from bml_od.settings.declaring import between

MAX_SEGMENTS = 1_000_000

_Name = Annotated[str, Meta(pattern=r"^[^\W\d_][\w -]{0,39}\Z")]
_Segment = Annotated[int, between(1, MAX_SEGMENTS)]
_Density = Annotated[float, between(0, 100_000, unit="veh/km")]


@dataclass(frozen=True)
class Road(Row):
    name: _Name = "main"
    segments: _Segment = 100
    density: _Density = 0.0
    width: Annotated[float, between(0.01, 100)] = 1.0


@dataclass(frozen=True)
class Block(Row):
    """Segments that start at another density than their road's."""

    first: _Segment
    last: _Segment
    density: _Density
    road: _Name | None = None


@dataclass(frozen=True)
class Join(Row):
    upstream: _Name
    downstream: _Name
    share: Share | None = None


@dataclass(frozen=True)
class Signal(Row):
    segment: _Segment
    split: Share
    cycle: Annotated[float | None, between(0.001, 10**9, unit="s")] = None
    offset: Seconds = 0.0
    road: _Name | None = None


@dataclass(frozen=True)
class Incident(Row):
    segment: _Segment
    capacity: Flow = 0.0
    start: Seconds = 0.0
    end: Seconds | None = None
    road: _Name | None = None


@dataclass(frozen=True)
class Inflow(Row):
    rate: Flow
    segment: _Segment = 1
    start: Seconds = 0.0
    end: Seconds | None = None
    road: _Name | None = None


@dataclass(frozen=True)
class Exit(Row):
    segment: _Segment
    share: Share
    road: _Name | None = None
