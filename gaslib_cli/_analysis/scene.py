"""A net together with its stations and one scenario, as graphs, maps and pictures show it."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from .._errors import GaslibError, counted, did_you_mean, quoted
from .._format.table import ARCS, NODES, PIPES
from .._inputs.batch import Batch
from .._inputs.source import Source
from .._reading.reader import Notice
from .._records import Record, documents, element_of, error_at
from .instances import Instances, Read, Unpaired
from .network import Network
from .nomination import Nomination


class Scene:
    def __init__(self, source: Source, records: Iterable[Record]) -> None:
        self.relative = source.relative
        self.header: Record = {"file": source.name}
        self.nodes: dict[str, Record] = {}
        self.arcs: dict[str, Record] = {}
        self.stations: dict[str, Record] = {}
        self.scenario: tuple[Record, list[Record]] | None = None
        for self.header, body in documents(records):
            for record in filter(element_of, body):
                kind = record["kind"]
                if kind in NODES or kind in ARCS:
                    _add_once(self.nodes if kind in NODES else self.arcs, record)

    @cached_property
    def network(self) -> Network:
        return Network.of([*self.nodes.values(), *self.arcs.values()])

    @cached_property
    def nomination(self) -> Nomination | None:
        if self.scenario is None:
            return None
        header, body = self.scenario
        # A thinned net lacks nodes on purpose, so their entries are left out with them.
        known = [r for r in body if r["kind"] != "node" or r["id"] in self.nodes]
        nomination = Nomination(header, known, self.network)
        nomination.require_sound_ids()
        return nomination

    def strangers(self) -> list[Record]:
        """The scenario's nodes and the cs file's stations that the net does not have."""
        body = filter(element_of, self.scenario[1]) if self.scenario else ()
        nodes = [r for r in body if r["kind"] == "node" and r["id"] not in self.nodes]
        return nodes + [record for name, record in self.stations.items() if name not in self.arcs]


def _add_once(by_id: dict[str, Record], record: Record) -> None:
    first = by_id.setdefault(record["id"], record)
    if first is not record:
        raise error_at(record, f"its id is already used on line {first['line']}")


def scenes(
    batch: Batch,
    instances: Instances,
    read: Read,
    wanted: str | None,
    tell: Callable[[Notice | GaslibError], None],
) -> Iterator[Scene]:
    """One for each net. `wanted` picks the scenario, by its file's name or its id."""
    stations: dict[str, list[Record]] = {}
    scenarios: dict[str, list[tuple[Record, list[Record]]]] = {}
    ids: list[str] = []
    files = [name for name, doc in batch.listing if doc == "scn"]
    named = {name for name in files if wanted and _is_called(name, wanted)}
    counts = Counter(net for name in files for net in instances.candidates(name))
    for source in batch:
        try:
            if source.error or source.doc is None:
                list(read(source))  # to say what is wrong with it
            if source.doc not in ("scn", "cs"):
                continue
            net = instances.net_of(source.name)
            if source.doc == "cs":
                stations.setdefault(net, []).extend(read(source))
            elif source.name in named or (not named if wanted else counts[net] == 1):
                for header, body in documents(read(source)):
                    ids.append(header["id"])
                    if named or wanted in (None, header["id"]):
                        scenarios.setdefault(net, []).append((header, list(body)))
        except GaslibError as error:
            if instances.nets or not isinstance(error, Unpaired):
                tell(error)
    if not instances.nets:
        raise GaslibError("no net was given; this command needs one")
    if wanted and not scenarios:
        hint = did_you_mean(wanted, [*ids, *map(os.path.basename, files)][:5000])
        raise GaslibError(f"no scenario has the id or file name {quoted(wanted)}{hint}")
    for net, source in instances.nets.items():
        found = scenarios.get(net, [])
        if wanted and len(found) > 1:
            raise GaslibError(
                f"{len(found)} scenarios are called {quoted(wanted)}; use a file name"
            )
        if not wanted and (number := max(counts[net], len(found))) > 1:
            cause = f"its {counted(number, 'scenario')} are left out; pick one with --scenario"
            tell(Notice("scenarios", cause, net))
        try:
            scene = Scene(source, read(source))
            scene.scenario = found[0] if len(found) == 1 else None
            for record in filter(element_of, stations.get(net, ())):
                if record["kind"] == "compressorStation":
                    _add_once(scene.stations, record)
        except GaslibError as error:
            tell(error)
            continue
        if strangers := scene.strangers():
            first = error_at(strangers[0], f"is not in {net}")
            more = f" with {len(strangers) - 1} more" if strangers[1:] else ""
            tell(
                Notice("strangers", f"{first.cause}, and is left out{more}", first.file, first.line)
            )
        yield scene


def _is_called(file: str, wanted: str) -> bool:
    name = os.path.basename(file)
    return wanted in (file, name, os.path.splitext(name)[0])


def path_of(arc: Record) -> list[Record]:
    """The points between the ends of a pipe."""
    return list(arc.get("path", {}).get("node", ())) if arc["kind"] in PIPES else []
