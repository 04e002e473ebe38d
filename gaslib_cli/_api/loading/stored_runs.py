"""Runs over time among the inputs. Of each, only what a picture needs is kept, and that as text."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import orjson

from ..._data.instance.network import Network
from ..._data.records import Record, picked
from ..._data.records.results import time_of
from .stored_states import StateRecords, checked_state, has_other_flow


class RunPart(NamedTuple):
    """What is wanted of a run."""

    #: These nodes and arcs, with the ends of the arcs; or else all.
    ids: Collection[str] = ()
    #: If all states together have more records, some times are left out.
    most_records: float = math.inf


class StoredRun(Mapping[float, StateRecords]):
    """The states by their time. Each is read anew when it is asked for."""

    def __init__(self, network: Network, file: str) -> None:
        self._network = network
        #: The input that it came from.
        self.file = file
        #: All times of the run, also those that are left out.
        self.times: set[float] = set()
        self.linepacks = defaultdict[float, float](float)
        self._lines = defaultdict[float, bytearray](bytearray)

    def keep(self, time: float, record: Record) -> None:
        self._lines[time] += orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE)

    def __getitem__(self, time: float) -> StateRecords:
        if time not in self._lines:
            raise KeyError(time)
        return checked_state(map(orjson.loads, self._lines[time].splitlines()), self._network)

    def __iter__(self) -> Iterator[float]:
        return iter(sorted(self._lines))

    def __len__(self) -> int:
        return len(self._lines)


def stored_runs(
    read: Callable[[], Iterator[Record]], network: Network, part: RunPart
) -> list[StoredRun]:
    """Those in the records of one scenario. There are none for a stationary state."""
    runs: list[StoredRun] = []
    count = 0
    needs_gases = False
    for number, time, record in _numbered(read()):
        if number == len(runs):
            runs.append(StoredRun(network, record.get("readAt", [""])[0]))
        runs[number].times.add(time)
        count += 1
        needs_gases = needs_gases or has_other_flow(record)
    wanted = None if needs_gases or not part.ids else _with_ends(network, part.ids)
    step = max(math.ceil(count / part.most_records), 1)
    kept = [{*sorted(run.times)[::step], max(run.times)} for run in runs]
    if runs:
        for number, time, record in _numbered(read()):
            if time not in kept[number]:
                continue
            if record.get("linepack") is not None:
                runs[number].linepacks[time] += _linepack(record, network)
            if wanted is None or (record["kind"] == "state" and record.get("id") in wanted):
                runs[number].keep(time, record)
    return runs


def _numbered(records: Iterator[Record]) -> Iterator[tuple[int, float, Record]]:
    """Each with the number of its run. A new one begins where the first id goes back in time."""
    number = 0
    first_id = None
    times: list[float] = []
    for record in records:
        if (time := time_of(record)) is None:
            return
        first_id = first_id or (record["kind"] == "state" and record.get("id"))
        if record["kind"] == "state" and record.get("id") == first_id:
            if times and (time == times[0] or times[0] < times[-1] >= time):
                number += 1
                times = []
            times.append(time)
        yield number, time, record


def _with_ends(network: Network, spellings: Collection[str]) -> set[str]:
    ids = set(map(network.spellings.find, spellings))
    arcs = [network.arcs[name] for name in ids if name in network.arcs]
    # What the sources supply tells the gas, by which a flow is shown as mass or power.
    feeding = {arc for source in network.gases for arc in network.balances[source]}
    return ids | feeding | {end for arc in arcs for end in (arc.tail, arc.head)}


def _linepack(record: Record, network: Network) -> float:
    item = record["linepack"]
    is_usual = isinstance(item, dict) and item.get("unit") == "m_cube"
    if not (is_usual and type(item.get("value")) is float):
        alone = picked(record, "kind", "id", "linepack", "readAt")
        (item,) = (each["linepack"] for each in checked_state([alone], network).by_id.values())
    return float(item["value"])
