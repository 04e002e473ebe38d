"""Each net of a batch with the scenario and the state that are to be shown on it."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator

from .._errors import GaslibError, Notice, counted, did_you_mean, quoted
from .._format.table import ARCS, NODES
from .._inputs.inputs import Inputs
from .._inputs.source import Source
from .._instance.building.net import build_network
from .._instance.building.stations import PartBuilder
from .._instance.building.values import Values
from .._instance.instance import is_called
from .._instance.machines import Station
from .._instance.nomination import Nomination
from .._instance.scene import Scene
from .._records import Record, element_of, error_at
from .._records.documents import documents
from .library import Library, Unpaired
from .states import States

_Document = tuple[Record, list[Record]]


def scenes(inputs: Inputs, library: Library, wanted: str | None) -> Iterator[Scene]:
    """One for each net. `wanted` picks the scenario, by its file's name or its id."""
    states = States(inputs, library.sources)
    state = states.only(wanted)
    if state and not wanted:
        wanted = next(iter(state.values())).get("file")
    counts, scenarios = _scenarios(inputs, library, wanted, is_needed=not state)
    for net, source in library.nets.items():
        found = scenarios.get(net, [])
        if wanted and len(found) > 1:
            raise GaslibError(
                f"{len(found)} scenarios are called {quoted(wanted)}; use a file name"
            )
        if not wanted and (number := max(counts[net], len(found))) > 1:
            cause = f"its {counted(number, 'scenario')} are left out; pick one with --scenario"
            inputs.tell(Notice("scenarios", cause, net))
        try:
            yield _scene(inputs, library, source, found[0] if len(found) == 1 else None, state)
        except GaslibError as error:
            inputs.tell(error)


def _scenarios(
    inputs: Inputs, library: Library, wanted: str | None, *, is_needed: bool
) -> tuple[Counter[str], dict[str, list[_Document]]]:
    """By net, how many scn files it has, and the scenarios that may be meant."""
    scenarios: dict[str, list[_Document]] = {}
    ids: list[str] = []
    files = [source.name for source in library.sources if source.doc == "scn"]
    named = {name for name in files if wanted and is_called(name, wanted)}
    counts = Counter(net for name in files for net in library.candidates(name))
    for source in library.sources:
        try:
            if source.error or (source.doc is None and source.is_xml):
                list(inputs.records(source))  # to say what is wrong with it
            if source.doc not in ("scn", "cs"):
                continue
            net = library.net_of(source.name)
            is_meant = source.name in named or (not named if wanted else counts[net] == 1)
            for header, body in (
                documents(inputs.records(source)) if source.doc == "scn" and is_meant else ()
            ):
                ids.append(header["id"])
                if named or wanted in (None, header["id"]):
                    scenarios.setdefault(net, []).append((header, list(body)))
        except GaslibError as error:
            if library.nets or not isinstance(error, Unpaired):
                inputs.tell(error)
    if not library.nets:
        raise GaslibError("no net was given; this command needs one")
    if wanted and not scenarios and is_needed:
        hint = did_you_mean(wanted, [*ids, *map(os.path.basename, files)][:5000])
        raise GaslibError(f"no scenario has the id or file name {quoted(wanted)}{hint}")
    return counts, scenarios


def _scene(
    inputs: Inputs,
    library: Library,
    source: Source,
    scenario: _Document | None,
    state: dict[str, Record],
) -> Scene:
    records = list(inputs.records(source))
    header = next((header for header, _ in documents(records)), {"file": source.name})
    known = list(filter(element_of, records))
    nodes, arcs = (_by_id(r for r in known if r["kind"] in kinds) for kinds in (NODES, ARCS))
    network = build_network(records)
    parts = [part for part in library.parts_of(source.name) if part.doc == "cs"]
    stations: dict[str, Station] = {}
    for station in (station for part in parts for station in stations_in(inputs, part)):
        if stations.setdefault(station.id, station) is not station:
            raise station.error(f"its id is already used on line {stations[station.id].line}")
    lack = f"is not in {source.name}"
    strangers = [station.error(lack) for name, station in stations.items() if name not in arcs]
    nomination = None
    if scenario:
        # A thinned net lacks nodes on purpose, so their entries are left out with them.
        absent = [
            r for r in scenario[1] if r["kind"] == "node" and element_of(r) and r["id"] not in nodes
        ]
        left_out = set(map(id, absent))
        nomination = Nomination(
            scenario[0], (r for r in scenario[1] if id(r) not in left_out), network
        )
        nomination.require_sound_ids()
        strangers = [error_at(record, lack) for record in absent] + strangers
    strangers += [
        error_at(record, lack)
        for name, record in state.items()
        if name not in nodes and name not in arcs
    ]
    if strangers:
        first = strangers[0]
        more = f" with {len(strangers) - 1} more" if strangers[1:] else ""
        inputs.tell(
            Notice("strangers", f"{first.cause}, and is left out{more}", first.file, first.line)
        )
    return Scene(source.relative, network, stations, nomination, header, nodes, arcs, state)


def stations_in(inputs: Inputs, source: Source) -> Iterator[Station]:
    with inputs.reading(source) as reader:
        for record in reader.records():
            if record["kind"] == "compressorStation" and element_of(record):
                yield PartBuilder(record, reader.line_of, Values()).station()


def _by_id(records: Iterable[Record]) -> dict[str, Record]:
    by_id: dict[str, Record] = {}
    for record in records:
        first = by_id.setdefault(record["id"], record)
        if first is not record:
            raise error_at(record, f"its id is already used on line {first['line']}")
    return by_id
