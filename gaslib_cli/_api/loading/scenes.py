"""Each net of a batch with the scenario and the state that are to be shown on it."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import orjson

from ..._data.format.table import ARCS, FLOW_BOUND, NODES
from ..._data.instance.infrastructure import Station
from ..._data.instance.instance_builder import PartBuilder
from ..._data.instance.net_builder import Values, build_network
from ..._data.instance.network import Network
from ..._data.instance.nomination import Nomination
from ..._data.instance.scenario import Scene
from ..._data.instance.spellings import is_called
from ..._data.records import Record, element_of, error_at, picked
from ..._data.records.documents import documents, header_for
from ..._data.records.results import time_of
from ..._errors import BadOptions, GaslibError, Notice, counted, did_you_mean, listed, quoted
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.opening import reading_quietly
from ..._files.inputs.source import STDIN, Source
from .library import Library
from .stored_states import (
    StateKey,
    StateRecords,
    States,
    checked_state,
    has_other_flow,
    why_no_state,
)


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
    has_own_gases = False
    for number, time, record in _numbered(read()):
        if number == len(runs):
            runs.append(StoredRun(network, record.get("readAt", [""])[0]))
        runs[number].times.add(time)
        count += 1
        needs_gases = needs_gases or has_other_flow(record)
        has_own_gases = has_own_gases or "origin" in record
    wanted = None if needs_gases or not part.ids else _with_ends(network, part.ids)
    if wanted and not has_own_gases:
        # What the sources supply tells the gas, by which a flow is shown as mass or power.
        wanted |= {arc for source in network.gases for arc in network.balances[source]}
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
    return ids | {end for arc in arcs for end in (arc.tail, arc.head)}


def _linepack(record: Record, network: Network) -> float:
    item = record["linepack"]
    is_usual = isinstance(item, dict) and item.get("unit") == "m_cube"
    if not (is_usual and type(item.get("value")) is float):
        alone = picked(record, "kind", "id", "linepack", "readAt")
        (item,) = (each["linepack"] for each in checked_state([alone], network).by_id.values())
    return float(item["value"])


# Each net of a batch with the scenario and the state that are to be shown on it.

_Document = tuple[Record, list[Record]]


class _Case(NamedTuple):
    """One scenario to be shown, with its results."""

    #: The name of its file, or its id; None for the only one.
    name: str | None
    state: StateKey | None = None
    verdict: Record | None = None


def scenes(
    inputs: Inputs,
    library: Library,
    wanted: Sequence[str],
    *,
    most: int = 1,
    marks: Collection[str] = (),
    take: Callable[[Record], None] | None = None,
    runs: RunPart | None = None,
) -> Iterator[list[Scene]]:
    """For each net, a scene for each of at most `most` scenarios.

    `wanted` picks some by a file's name or an id. `marks` are the kinds of report to be shown.
    `take` gets the nodes and arcs as they are read. Then a scene has only their lines, and its
    network only the sources. Without `runs`, a run over time needs a chosen time.
    """
    states = States(inputs, library.sources, marks)
    _tell_unusable(inputs, library)
    if len(wanted) > most == 1:
        raise BadOptions("this output shows one scenario, so give `scenario` only once")
    names: Sequence[str | None] = wanted or [_only_scenario(library, states)]
    cases = [case for name in names for case in _cases(inputs, states, name, most)]
    reports = [report for report in states.reports if report["kind"] != "verdict"]
    # The findings of validate are shown on whatever can be read of the files.
    is_lenient = any(r["kind"] == "finding" and "scenarioFile" not in r for r in reports)
    for net, source in library.nets.items():
        files = [
            s for s in library.sources if s.doc == "scn" and library.candidates(s.name) == [net]
        ]
        net_cases = cases
        if cases == [_Case(None)] and len(files) > 1:
            net_cases = [_Case(file.name) for file in files] if most > 1 else cases
            if most == 1:
                _tell_left_out(inputs, net, len(files))
        if len(net_cases) > most:
            cause = (
                f"only the first {most} of its {len(net_cases):,} scenarios are shown; pick "
                "another with --scenario"
            )
            inputs.tell(Notice("scenarios", cause, net))
        try:
            if is_lenient:
                plain = _readable_net_scene(inputs, library, source)
            else:
                plain = _net_scene(inputs, library, source, take)
            plain = plain._replace(reports=[*reports, *plain.reports])
            found = []
            for case in net_cases[:most]:
                try:
                    is_needed = len(library.nets) == 1
                    for document in _scenarios(inputs, net, files, case, most, is_needed=is_needed):
                        scene = _with_scenario(inputs, plain, document, library if take else None)
                        found += _with_results(inputs, scene, states, case, runs)
                except GaslibError as error:
                    if not (is_lenient and any(error.file == file.name for file in files)):
                        raise
                    left_out = _left_out(inputs, error)
                    found.append(plain._replace(reports=[*plain.reports, left_out]))
            yield found[:most]
        except GaslibError as error:
            inputs.tell(error)


def _only_scenario(library: Library, states: States) -> str | None:
    """The results of a batch may come with just one of its scn files. Then that one is meant."""
    files = [os.path.basename(source.name) for source in library.sources if source.doc == "scn"]
    answered = [
        *(file for file, _ in states),
        *(verdict.get("file") for verdict in states.verdicts),
    ]
    names = {os.path.basename(file or "") for file in answered}
    return files[0] if len(files) == 1 and files[0] in names and len(names) > 1 else None


def _tell_unusable(inputs: Inputs, library: Library) -> None:
    for source in library.sources:
        try:
            if source.error or (source.doc is None and source.is_xml):
                list(inputs.records(source))  # to say what is wrong with it
            if source.doc in ("scn", "cs") and library.nets:
                library.net_of(source.name)
        except GaslibError as error:
            inputs.tell(error)
    if not library.nets:
        raise GaslibError("no net was given; this command needs one")


def _tell_left_out(inputs: Inputs, net: str, count: int) -> None:
    cause = f"its {counted(count, 'scenario')} are left out; pick one with --scenario"
    inputs.tell(Notice("scenarios", cause, net))


def _cases(inputs: Inputs, states: States, wanted: str | None, most: int) -> list[_Case]:
    keys = states.called(wanted) if most > 1 else list(filter(None, [states.only(wanted)]))
    verdicts = (
        list(filter(None, [states.verdict_of(wanted, wanted)])) if wanted else states.verdicts
    )
    answered = {(verdict.get("file"), verdict.get("scenario")): verdict for verdict in verdicts}
    if most == 1 and keys:
        answered = {key: verdict for key, verdict in answered.items() if key in keys}
    cases = []
    for key in dict.fromkeys([*answered, *keys]):
        cases.append(
            _Case(wanted or key[0] or key[1], key if key in keys else None, answered.get(key))
        )
        if key not in keys:
            inputs.tell(Notice("no state", why_no_state(answered[key]), key[0]))
    return cases if cases and (most > 1 or len(cases) == 1) else [_Case(wanted)]


def _scenarios(
    inputs: Inputs, net: str, files: list[Source], case: _Case, most: int, *, is_needed: bool
) -> Sequence[_Document | None]:
    """Those that the case means. Results can be shown without their scenario."""
    name = case.name
    has_results = bool(case.state or case.verdict)
    named = [source for source in files if name and is_called(source.name, name)]
    if has_results and name and not named:  # files move
        named = [source for source in files if is_called(source.name, os.path.basename(name))]
    meant = named or (files if name or len(files) == 1 else [])
    read = [(header, list(body)) for s in meant for header, body in documents(inputs.records(s))]
    found = read if named or not name else [each for each in read if each[0]["id"] == name]
    if len(found) > 1 and has_results:
        scenario_id = case.state[1] if case.state else (case.verdict or {}).get("scenario")
        found = [each for each in found if each[0]["id"] == scenario_id] or found
    if name and not found and is_needed and not has_results:
        ids = [*(header["id"] for header, _ in read), *(os.path.basename(s.name) for s in files)]
        raise GaslibError(
            f"no scenario has the id or file name {quoted(name)}{did_you_mean(name, ids[:5000])}"
        )
    if len(found) > 1 and (most == 1 or has_results):
        if name:
            raise GaslibError(f"{len(found)} scenarios are called {quoted(name)}; use a file name")
        _tell_left_out(inputs, net, len(found))
        return [None]
    return found or [None]


def _net_scene(
    inputs: Inputs, library: Library, source: Source, take: Callable[[Record], None] | None
) -> Scene:
    records = []
    nodes = dict[str, Any]()
    arcs = dict[str, Any]()
    for record in inputs.records(source):
        kind = record["kind"]
        by_id = nodes if kind in NODES else arcs if kind in ARCS else None
        if by_id is not None and "unknownIn" not in record:
            if (first := by_id.get(record["id"])) is not None:
                line = first if take else first["line"]
                raise error_at(record, f"its id is already used on line {line}")
            by_id[record["id"]] = record["line"] if take else record
            if take:
                take(record)
        if by_id is None or not take or kind == "source":
            records.append(record)
    header = next((header for header, _ in documents(records)), {"file": source.name})
    parts = [part for part in library.parts_of(source.name) if part.doc == "cs"]
    stations: dict[str, Station] = {}
    for station in (station for part in parts for station in stations_in(inputs, part)):
        if stations.setdefault(station.id, station) is not station:
            raise station.error(f"its id is already used on line {stations[station.id].line}")
    network = build_network(records or [header_for({"doc": "net", "file": source.name})])
    return Scene(source.relative, network, stations, header, nodes, arcs)


def _readable_net_scene(inputs: Inputs, library: Library, source: Source) -> Scene:
    """Its reports say what had to be left out."""
    with reading_quietly(source, inputs.options) as reader:
        records = [record for record in reader.records() if "unknownIn" not in record]
    nodes: dict[str, Record] = {}
    arcs: dict[str, Record] = {}
    faults = []
    for record in (
        record for record in records if record["kind"] in NODES or record["kind"] in ARCS
    ):
        is_node = record["kind"] in NODES
        lacking = [
            key for key in (("id",) if is_node else ("id", "from", "to")) if not record.get(key)
        ]
        if lacking:
            faults.append(error_at(record, f"it has no {listed(lacking)}"))
        elif first := nodes.get(record["id"]) or arcs.get(record["id"]):
            faults.append(error_at(record, f"its id is already used on line {first['line']}"))
        else:
            (nodes if is_node else arcs)[record["id"]] = record
    stations: dict[str, Station] = {}
    for part in (part for part in library.parts_of(source.name) if part.doc == "cs"):
        try:
            stations = {each.id: each for each in stations_in(inputs, part)} | stations
        except GaslibError as error:
            faults.append(error)
    header = next((header for header, _ in documents(records)), None)
    header = header or header_for({"doc": "net", "file": source.name})
    network = build_network([header, *nodes.values(), *arcs.values()])
    reports = [_left_out(inputs, fault) for fault in faults]
    return Scene(source.relative, network, stations, header, nodes, arcs, reports)


def _left_out(inputs: Inputs, fault: GaslibError) -> Record:
    message = f"{fault.cause}, so it is not drawn"
    inputs.tell(Notice("not drawn", message, fault.file, fault.line))
    finding = {"kind": "finding", "code": "not-drawn", "severity": "warning", "message": message}
    return finding | {"file": fault.file, "line": fault.line}


def _with_scenario(
    inputs: Inputs, scene: Scene, scenario: _Document | None, thinned: Library | None
) -> Scene:
    """`thinned` is the library, if the scene's network has only the sources."""
    nodes = scene.node_records
    lack = f"is not in {scene.network.file}"
    strangers = []
    nomination = None
    if scenario:
        # A thinned net lacks nodes on purpose, so their entries are left out with them.
        header = scenario[0]
        entries = []
        for record in scenario[1]:
            if record["kind"] == "node" and element_of(record) and record["id"] not in nodes:
                strangers.append(error_at(record, lack))
            else:
                entries.append(record)
        network: Network | None = scene.network
        if thinned:  # only mass flows and powers need the whole net, for their gas
            units = {i["unit"] for r in entries for i in (*r.get("flow", ()), *r.get("power", ()))}
            is_volume = units <= set(FLOW_BOUND.quantity.units if FLOW_BOUND.quantity else ())
            network = None if is_volume else thinned.network(scene.network.file)
        nomination = Nomination(header, entries, network)
        nomination.require_sound_ids()
    stations = scene.stations.items()
    strangers += [each.error(lack) for name, each in stations if name not in scene.arc_records]
    _tell_strangers(inputs, strangers)
    return scene._replace(nomination=nomination)


def _with_results(
    inputs: Inputs, scene: Scene, states: States, case: _Case, part: RunPart | None
) -> list[Scene]:
    """One scene for each run of the scenario."""
    scene = scene._replace(verdict=case.verdict)
    if case.state is None:
        return [scene]
    runs = stored_runs(partial(states.records, case.state), scene.network, part) if part else []
    found = [_with_run(inputs, scene, run) for run in runs]
    if len(runs) > 1:
        found = _told_apart(found, runs, states, case.state)
    if not runs:
        state, machines = states.read(case.state, scene.network)
        is_of_run = inputs.options.time is not None
        times = {time_of(record) for record in states.records(case.state)} if is_of_run else ()
        written = sorted(time for time in times if time is not None)
        found = [scene._replace(state=state, machines=machines, times=written)]
    strangers = [
        error_at(record, f"is not in {scene.network.file}")
        for name, record in found[0].state.items()
        if name not in scene.node_records and name not in scene.arc_records
    ]
    _tell_strangers(inputs, strangers)
    return found


def _with_run(inputs: Inputs, scene: Scene, run: StoredRun) -> Scene:
    if 0 < len(run) < len(run.times):
        cause = (
            f"the page has room for only {len(run):,} of the {len(run.times):,} times of the run"
        )
        inputs.tell(Notice("times", cause, scene.scenario_file))
    state, machines = next(iter(run.values()), ({}, []))
    return scene._replace(
        state=state, machines=machines, run=run, times=list(run), linepacks=run.linepacks
    )


def _told_apart(
    found: list[Scene], runs: list[StoredRun], states: States, key: StateKey
) -> list[Scene]:
    """Each run gets a name, its verdict, and the findings that came before that."""
    reports: list[list[Record]] = [[]]
    verdicts = []
    for report in states.reports:
        if report["kind"] == "verdict" and (report.get("file"), report.get("scenario")) == key:
            verdicts.append(report)
            reports.append([])
        elif (report.get("scenarioFile"), report.get("scenario")) == key:
            reports[-1].append(report)
    choices = (
        [os.path.basename(run.file) for run in runs],
        [os.path.basename(str(verdict.get("schedule"))) for verdict in verdicts],
        [f"run {number + 1}" for number in range(len(runs))],
    )
    names = next(each for each in choices if len(set(each) - {STDIN}) == len(each) == len(runs))
    if len(verdicts) != len(runs):
        return [each._replace(run_name=name) for each, name in zip(found, names, strict=True)]
    shared = [report for report in found[0].reports if "scenarioFile" not in report]
    return [
        scene._replace(run_name=name, verdict=verdict, reports=[*shared, *findings])
        for scene, name, verdict, findings in zip(found, names, verdicts, reports, strict=False)
    ]


def _tell_strangers(inputs: Inputs, strangers: Sequence[GaslibError]) -> None:
    if strangers:
        first = strangers[0]
        more = f" with {len(strangers) - 1} more" if len(strangers) > 1 else ""
        inputs.tell(
            Notice("strangers", f"{first.cause}, and is left out{more}", first.file, first.line)
        )


def stations_in(inputs: Inputs, source: Source) -> Iterator[Station]:
    with inputs.reading(source) as reader:
        for record in reader.records():
            if record["kind"] == "compressorStation" and element_of(record):
                yield PartBuilder(record, reader.line_of, Values()).station()
