"""Ids that occur twice, and references that lead nowhere."""

from collections.abc import Container, Iterable, Iterator, Mapping

from ..._data.format.table import ARCS, NODES, SWITCHES
from ..._data.instance.infrastructure import Station
from ..._data.instance.instance_builder import parts_of
from ..._data.instance.network import Located, Network
from ..._data.records import Path, Record, picked
from ..._data.records.rules import ERROR, NOTE, WARNING, Defect, Rule
from ..._errors import did_you_mean, listed, quoted


def defect_of(rule: Rule, element: Located, cause: str) -> Defect:
    record = {"kind": element.kind, "id": element.id, "file": element.file, "line": element.line}
    return Defect(rule, record, (), cause)


# Ids that occur twice, and references that lead nowhere.

DUPLICATE_ID = Rule(
    "duplicate-id",
    ERROR,
    "Two elements have the same id.",
    "Nodes and arcs share one set of ids. Machines, drives and configurations need only be unique "
    "within their station, and decisions within their group. A scenario may list an element once, "
    "and a decision may switch an arc once.",
)
TITLE_IS_ID = Rule(
    "title-is-id",
    WARNING,
    "A node or arc has the network's title as its id.",
    "The schema counts the title among the ids, so strict validators reject the file.",
)
UNKNOWN_NODE = Rule(
    "unknown-node",
    ERROR,
    "A reference to a node that the net does not have.",
    "This covers the ends of arcs, fuelGasVertex and a scenario's nodes. The official schema "
    "lets all of these pass. Arcs that miss the same node are reported together, and the "
    "topology is checked only once all ends exist.",
)
UNKNOWN_ARC = Rule(
    "unknown-arc",
    ERROR,
    "A reference to an arc that the net does not have.",
    "This covers the stations of a cs file, the switches of a cdf file and a scenario's pipes, "
    "control valves and stations.",
)
WRONG_KIND = Rule(
    "wrong-kind",
    ERROR,
    "A reference leads to an element of another kind.",
    "For example, a decision switches a <valve> whose id belongs to a pipe.",
)
UNDESCRIBED_STATION = Rule(
    "undescribed-station",
    ERROR,
    "A cs file leaves out a compressor station of its net.",
    "Without machines the station cannot be modelled. A net that comes with no cs file at all "
    "is not reported.",
)
UNKNOWN_DRIVE = Rule(
    "unknown-drive",
    ERROR,
    "A machine names a drive that its station does not have.",
    "Drives are looked up within the station only.",
)
UNKNOWN_MACHINE = Rule(
    "unknown-machine",
    ERROR,
    "A configuration uses a machine that its station does not have.",
    "Machines are looked up within the station only.",
)
UNKNOWN_CONFIGURATION = Rule(
    "unknown-configuration",
    ERROR,
    "A decision names a configuration that the station does not have.",
    "This is checked against the cs file of the same net.",
)
WRONG_COUNT = Rule(
    "wrong-count",
    ERROR,
    "A configuration's counts do not fit its content.",
    "nrOfSerialStages must be the number of stages, nrOfParallelUnits the number of machines in "
    "a stage, and stages are numbered from 1 without gaps.",
)
WRONG_NET = Rule(
    "wrong-net",
    ERROR,
    "Most of a scenario's nodes are not in the net that it was paired with.",
    "It probably belongs to another network. Name the right one with --net.",
)
AMBIGUOUS_NET = Rule(
    "ambiguous-net",
    WARNING,
    "Several nets could belong to a file, so it was checked against none.",
    "Name one with --net, give each net a directory, or start the file's name with the net's.",
)
NOT_CHECKED = Rule(
    "not-checked",
    NOTE,
    "Some checks could not run, because a file that they need is missing or broken.",
    "References, flow bounds and pressure ranges need the net. Give it with the other files, "
    "name it with --net, or let --find-net look for it. Reported once a directory.",
)

_NODE_REFERENCES = {
    kind: [key for key in ("from", "to", "fuelGasVertex") if key in arc.attributes]
    for kind, arc in ARCS.items()
}
_COMPARISONS_FOR_HINTS = 100_000


class Hints:
    """Suggestions for ids, until a file with very many faults has used up its time for them."""

    def __init__(self) -> None:
        self._left = _COMPARISONS_FOR_HINTS

    def __call__(self, name: str, candidates: Iterable[str]) -> str:
        if self._left <= 0:
            return ""
        candidates = list(candidates)
        self._left -= len(candidates)
        return did_you_mean(name, candidates)


class Unique:
    def __init__(self, scope: str = "") -> None:
        self._scope = scope
        self.lines: dict[str, int] = {}

    def check(self, record: Record, path: Path, name: str | None) -> list[Defect]:
        if name is None:
            return []
        if name not in self.lines:
            self.lines[name] = record["line"]
            return []
        where = f"in this {self._scope}" if self._scope else f"on line {self.lines[name]}"
        return [Defect(DUPLICATE_ID, record, path, f"{quoted(name)} is already used {where}")]


class NetReferences:
    def __init__(self, header: Record) -> None:
        self._title = header.get("title")
        self._ids = Unique()
        #: Names that were no node when they were met, with those who used them.
        self._open: dict[str, list[tuple[Record, str]]] = {}
        self.has_loose_ends = False

    def check(self, record: Record, nodes: Container[str]) -> list[Defect]:
        kind = record["kind"]
        name = record.get("id")
        if kind not in NODES and kind not in ARCS:
            return []
        defects = self._ids.check(record, (), name)
        self.has_loose_ends |= name is None or bool(defects)
        if name is not None and name == self._title:
            defects.append(Defect(TITLE_IS_ID, record, (), "its id is also the network's title"))
        for key in _NODE_REFERENCES.get(kind, ()):
            end = record.get(key)
            if end is None:
                self.has_loose_ends |= key != "fuelGasVertex"
            elif end not in nodes:
                brief = picked(record, "kind", "id", "doc", "file", "line")
                self._open.setdefault(end, []).append((brief, key))
        return defects

    def finish(self, network: Network) -> Iterator[Defect]:
        hints = Hints()
        self._ids = Unique()  # the ids take much memory, and have done their work
        for name, ((record, key), *others) in self._open.items():
            if name in network.nodes:
                continue
            self.has_loose_ends |= any(k != "fuelGasVertex" for _, k in [(record, key), *others])
            users = dict.fromkeys(str(r.get("id")) for r, _ in others if r is not record)
            also = f" (also named by {listed(users)})" if users else ""
            cause = f"there is no node {quoted(name)}{also}{hints(name, network.nodes)}"
            yield Defect(UNKNOWN_NODE, record, (key,), cause)


def check_reference(
    record: Record, path: Path, name: str | None, kinds: Iterable[str], net: Network, hints: Hints
) -> list[Defect]:
    """Whether the net has an element `name` of one of the `kinds`."""
    kinds = list(kinds)
    is_node = kinds[0] in NODES
    expected, other = (net.nodes, net.arcs) if is_node else (net.arcs, net.nodes)
    found = expected.get(name or "") or other.get(name or "")
    if name is None or (found and found.kind in kinds):
        return []
    if found:
        return [Defect(WRONG_KIND, record, path, f"{quoted(name)} is a {found.kind} in the net")]
    hint = hints(name, (key for key, each in expected.items() if each.kind in kinds))
    cause = f"{net.file} has no {'node' if is_node else kinds[0]} {quoted(name)}{hint}"
    return [Defect(UNKNOWN_NODE if is_node else UNKNOWN_ARC, record, path, cause)]


def switches(group: Record) -> Iterator[tuple[Path, str, Record]]:
    for number, decision in enumerate(group.get("decision", ())):
        for kind in SWITCHES:
            for index, switch in enumerate(decision.get(kind, ())):
                yield ("decision", number, kind, index), kind, switch


def check_decisions(group: Record, network: Network | None, hints: Hints) -> Iterator[Defect]:
    decisions = Unique("group")
    for number, decision in enumerate(group.get("decision", ())):
        yield from decisions.check(group, ("decision", number), decision.get("id"))
    switched: dict[object, Unique] = {}
    for path, kind, switch in switches(group):
        yield from switched.setdefault(path[1], Unique("decision")).check(
            group, path, switch.get("id")
        )
        if network:
            yield from check_reference(group, path, switch.get("id"), [kind], network, hints)


def check_configs(group: Record, stations: Mapping[str, Station], hints: Hints) -> Iterator[Defect]:
    for path, kind, switch in switches(group):
        name = switch.get("config") if kind == "compressorStation" else None
        station = stations.get(switch.get("id", ""))
        if name is not None and station and name not in station.configurations:
            hint = hints(name, station.configurations)
            cause = f"the station has no configuration {quoted(name)}{hint}"
            yield Defect(UNKNOWN_CONFIGURATION, group, path, cause)


def stages_of(path: Path, configuration: Record) -> Iterator[tuple[Path, Record]]:
    for index, stage in enumerate(configuration.get("stage", ())):
        yield (*path, "stage", index), stage


def check_station(station: Record, hints: Hints) -> Iterator[Defect]:
    names = {group: Unique("station") for group in ("compressors", "drives", "configurations")}
    for group, unique in names.items():
        key = "confId" if group == "configurations" else "id"
        for path, part, _ in parts_of(station, group):
            yield from unique.check(station, path, part.get(key))
    machines = names["compressors"].lines
    drives = names["drives"].lines
    for path, machine, _ in parts_of(station, "compressors"):
        name = machine.get("drive")
        if "drives" in station and name is not None and name not in drives:
            cause = f"the station has no drive {quoted(name)}{hints(name, drives)}"
            yield Defect(UNKNOWN_DRIVE, station, path, cause)
    for path, configuration, _ in parts_of(station, "configurations"):
        yield from _check_counts(station, path, configuration)
        used = Unique("configuration")
        for stage_path, stage in stages_of(path, configuration):
            for index, unit in enumerate(stage.get("compressor", ())):
                at = (*stage_path, "compressor", index)
                name = unit.get("id")
                yield from used.check(station, at, name)
                if "compressors" in station and name is not None and name not in machines:
                    cause = f"the station has no machine {quoted(name)}{hints(name, machines)}"
                    yield Defect(UNKNOWN_MACHINE, station, at, cause)


def _check_counts(station: Record, path: Path, configuration: Record) -> Iterator[Defect]:
    stages = list(stages_of(path, configuration))
    counts = [(path, configuration, "nrOfSerialStages", "stage")]
    counts += [(at, stage, "nrOfParallelUnits", "compressor") for at, stage in stages]
    for at, node, key, child in counts:
        stated = node.get(key)
        found = len(node.get(child, ()))
        if isinstance(stated, int) and found and stated != found:
            yield Defect(WRONG_COUNT, station, at, f"{key} is {stated}, but it has {found}")
    numbers = [stage.get("stageNr") for _, stage in stages]
    is_readable = all(isinstance(number, int) for number in numbers)
    if is_readable and set(numbers) != set(range(1, len(stages) + 1)):
        cause = f"its stages are numbered {listed(map(str, numbers))}, not 1 to {len(stages)}"
        yield Defect(WRONG_COUNT, station, path, cause)


def check_all_described(header: Record, described: Unique, network: Network) -> Iterator[Defect]:
    for name, arc in network.arcs.items():
        if arc.kind == "compressorStation" and name not in described.lines:
            cause = f"is in {network.file}, line {arc.line}, but not described here"
            station = header | {"kind": arc.kind, "id": name}
            yield Defect(UNDESCRIBED_STATION, station, (), cause)
