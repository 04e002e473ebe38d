"""A net with its stations, one scenario and its results, as graphs, maps and pictures show it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..records import Record
from .machines import Station
from .network import Network
from .nomination import Nomination


class Scene(NamedTuple):
    #: The net's place in the tree that `--out-dir` mirrors.
    relative: str
    network: Network
    stations: Mapping[str, Station]
    #: Exports give all that the net says, and in its own units. So here are its records too.
    header: Record
    node_records: Mapping[str, Record]
    arc_records: Mapping[str, Record]
    #: The `finding` and `change` records among the inputs.
    reports: Sequence[Record] = ()
    nomination: Nomination | None = None
    #: The `state` records by id, and the `machine` records.
    state: Mapping[str, Record] = {}
    machines: Sequence[Record] = ()
    verdict: Record | None = None
    #: For a run over time, both of these by their time in seconds. `state` is the first.
    run: Mapping[float, tuple[Mapping[str, Record], Sequence[Record]]] = {}
    #: The times of the run that can be shown, also if only one of them is.
    times: Sequence[float] = ()
    #: By time, the normal m3 in all pipes.
    linepacks: Mapping[float, float] = {}
    #: What tells this run from others of the same scenario.
    run_name: str = ""

    def moments(self) -> Iterator["Scene"]:
        """One for each state, be it of a run or stationary."""
        for state, machines in self.run.values():
            yield self._replace(state=state, machines=machines)
        if self.state and not self.run:
            yield self

    @property
    def scenario_id(self) -> str | None:
        if self.nomination:
            return str(self.nomination.header["id"])
        return (self.verdict or next(iter(self.state.values()), {})).get("scenario")

    @property
    def scenario_file(self) -> str | None:
        header = self.nomination.header if self.nomination else self.verdict
        return (header or next(iter(self.state.values()), {})).get("file")
