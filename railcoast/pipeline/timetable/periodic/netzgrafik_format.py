"""The parts of a Netzgrafik-Editor export that are read, under the editor's own names."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from railcoast.pipeline.timetable.periodic.model import LONGEST_S, MINUTE_S

Minutes = Annotated[float, Field(ge=0, le=LONGEST_S / MINUTE_S)]


class _Item(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, coerce_numbers_to_str=True)


class Time(_Item):
    time: Minutes
    consecutive_time: float | None = None


class PortPair(_Item):
    port1_id: int
    port2_id: int
    is_non_stop_transit: bool = False


class Dwell(_Item):
    haltezeit: Minutes | None = None


class Node(_Item):
    id: int
    betriebspunkt_name: str
    full_name: str | None = None
    transitions: list[PortPair] = []
    connections: list[PortPair] = []
    connection_time: Minutes | None = None
    trainrun_category_haltezeiten: dict[str, Dwell] = {}


class TrainrunSection(_Item):
    trainrun_id: int
    source_node_id: int
    source_port_id: int
    target_node_id: int
    target_port_id: int
    source_departure: Time
    source_arrival: Time
    target_departure: Time
    target_arrival: Time
    travel_time: Time
    backward_travel_time: Time | None = None


class Trainrun(_Item):
    id: int
    name: str
    category_id: int
    frequency_id: int
    direction: str = "round_trip"


class Category(_Item):
    id: int
    name: str
    short_name: str
    fach_category: str
    minimal_turnaround_time: Minutes
    section_headway: Minutes


class Frequency(_Item):
    id: int
    frequency: int = Field(gt=0, le=24 * 60)
    offset: Minutes = 0


class Metadata(_Item):
    trainrun_categories: list[Category]
    trainrun_frequencies: list[Frequency]


class Export(_Item):
    nodes: list[Node]
    trainrun_sections: list[TrainrunSection] = Field(min_length=1)
    trainruns: list[Trainrun]
    metadata: Metadata
