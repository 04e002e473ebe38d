"""A net with its stations, one scenario and one state, as graphs, maps and pictures show it."""

from collections.abc import Mapping
from typing import NamedTuple

from .._records import Record
from .machines import Station
from .network import Network
from .nomination import Nomination


class Scene(NamedTuple):
    #: The net's place in the tree that `--out-dir` mirrors.
    relative: str
    network: Network
    stations: Mapping[str, Station]
    nomination: Nomination | None
    #: Exports give all that the net says, and in its own units. So here are its records too.
    header: Record
    node_records: Mapping[str, Record]
    arc_records: Mapping[str, Record]
    #: The `state` records, by id.
    state: Mapping[str, Record]
