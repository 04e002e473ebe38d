"""The files of an instance with its long pipes cut into equal parts."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise

from ..._data.format.table import COORDINATES, NODES, PIPES
from ..._data.instance.network import Network, Pipe, distance
from ..._data.records import Record, element_of, is_header, picked, position
from ..._data.records.documents import remarked
from ..._data.units.values import CONTEXT, decimal, number, plain, show, value_in
from ..._errors import GaslibError, counted

_COMMAND = "split-pipes"
_MOST_PARTS = 2_000_000
_LONGEST_ID = 160


class Splitter:
    def __init__(self, network: Network, max_length: float) -> None:
        """`max_length` is in metres."""
        self._network = network
        self._max_length = max_length
        pipes = [arc for arc in network.arcs.values() if isinstance(arc, Pipe)]
        for pipe in (pipe for pipe in pipes if not 0 <= pipe.length < math.inf):
            raise pipe.error("cannot be split without a finite length")
        if sum(pipe.length for pipe in pipes) > _MOST_PARTS * max_length:
            raise GaslibError(
                f"that would make over {_MOST_PARTS:,} pipes; is the unit right?", network.file
            )
        self._taken = {*network.nodes, *network.arcs, network.title}
        #: By pipe, the ids of its parts and of the nodes between them.
        self._parts: dict[str, tuple[list[str], list[str]]] = {}
        for pipe in pipes:
            count = math.ceil(pipe.length / max_length * (1 - 1e-12))
            if count > 1:
                parts = [self._new_id(pipe.id, f"part{n}") for n in range(1, count + 1)]
                self._parts[pipe.id] = (
                    parts,
                    [self._new_id(pipe.id, f"node{n}") for n in range(1, count)],
                )

    def _new_id(self, stem: str, ending: str) -> str:
        while (name := f"{stem[: _LONGEST_ID - len(ending) - 1]}_{ending}") in self._taken:
            ending += "x"
        self._taken.add(name)
        return name

    def rewrite(self, doc: str, records: list[Record]) -> Iterator[Record]:
        if doc == "net":
            yield from self._net(records)
            return
        for record in records:
            if doc == "scn" and self._is_split(record):
                parts, _ = self._parts[record["id"]]
                yield from (
                    remarked(record | {"id": p}, _COMMAND, f"from {record['id']}") for p in parts
                )
            else:
                yield record

    def _is_split(self, record: Record) -> bool:
        return record["kind"] in PIPES and bool(element_of(record)) and record["id"] in self._parts

    def _net(self, records: list[Record]) -> Iterator[Record]:
        nodes = {r["id"]: r for r in records if r["kind"] in NODES and element_of(r)}
        courses = {
            r["id"]: _PipePath(r, nodes[r["from"]], nodes[r["to"]])
            for r in filter(self._is_split, records)
        }
        last_node = next(reversed(nodes.values()), None)
        for record in records:
            if is_header(record) and courses:
                limit = show(self._max_length, "m")
                yield remarked(
                    record, _COMMAND, f"{counted(len(courses), 'pipe')} cut to at most {limit}"
                )
            elif self._is_split(record):
                yield from courses[record["id"]].pipes(*self._parts[record["id"]])
            else:
                yield record
            if record is last_node:
                for name, course in courses.items():
                    yield from course.nodes(self._parts[name][1])


class _PipePath:
    """A pipe's way from its tail over the points of its path to its head."""

    def __init__(self, pipe: Record, tail: Record, head: Record) -> None:
        self._pipe = pipe
        self._tail = tail
        self._head = head
        self._points = [tail, *pipe.get("path", {}).get("node", ()), head]
        #: How far along each point is, from 0 to 1.
        self._shares = [index / (len(self._points) - 1) for index in range(len(self._points))]
        for system, measure in (("gaussKrueger", math.dist), ("wgs84", distance)):
            places = [place for point in self._points if (place := position(point, system))]
            reach = [0.0, *accumulate(measure(*pair) for pair in pairwise(places))]
            if len(places) == len(self._points) and reach[-1]:
                self._shares = [each / reach[-1] for each in reach]

    def nodes(self, names: list[str]) -> Iterator[Record]:
        """Along a pipe the pressure only falls or only rises, so the ends' widest bounds do."""
        pipe = self._pipe
        ends = (self._tail, self._head)
        children = NODES["innode"].children
        for index, name in enumerate(names, 1):
            share = index / (len(names) + 1)
            node = {"kind": "innode", "doc": "net", "id": name} | self._place(share)
            if all("height" in end for end in ends):
                low, high = (
                    value_in(end["height"], children["height"].element, "m") for end in ends
                )
                node["height"] = {"value": _between(low, high, share), "unit": "m"}
            for field, widest in (("pressureMin", min), ("pressureMax", max)):
                limits = [
                    (value_in(e[field], children[field].element), e[field])
                    for e in ends
                    if field in e
                ]
                node |= {field: widest(limits, key=lambda limit: limit[0])[1]} if limits else {}
            remark = f"from {pipe['id']}, at {index}/{len(names) + 1} of its length"
            yield remarked(node | picked(pipe, "file", "line"), _COMMAND, remark)

    def _place(self, share: float) -> Record:
        place: Record = {}
        for system, keys in COORDINATES.items():
            known = [
                (s, at)
                for s, point in zip(self._shares, self._points, strict=True)
                if (at := position(point, system))
            ]
            if position(self._tail, system) and position(self._head, system):
                after = bisect_right(known, share, 1, len(known) - 1, key=lambda each: each[0])
                (start, one), (end, other) = known[after - 1 : after + 1]
                part = (share - start) / (end - start)
                place |= {
                    key: _between(a, b, part) for key, a, b in zip(keys, one, other, strict=True)
                }
        return place

    def pipes(self, names: list[str], nodes: list[str]) -> Iterator[Record]:
        pipe = self._pipe
        count = len(names)
        stops = [pipe["from"], *nodes, pipe["to"]]
        paths: list[list[Record]] = [[] for _ in names]
        for share, point in zip(self._shares[1:-1], self._points[1:-1], strict=True):
            paths[min(int(share * count), count - 1)].append(point)
        for index, name in enumerate(names):
            part = pipe | {"id": name, "from": stops[index], "to": stops[index + 1]}
            part["length"] = _share(pipe["length"], count)
            if "partialPipe" in pipe:  # whose costs are those of the whole length
                part["partialPipe"] = [
                    each | {k: _share(v, count) for k, v in picked(each, "costCoefficient").items()}
                    for each in pipe["partialPipe"]
                ]
            if paths[index]:
                part["path"] = pipe["path"] | {"node": paths[index]}
            else:
                part.pop("path", None)
            yield remarked(part, _COMMAND, f"from {pipe['id']}, part {index + 1} of {count}")


def _share(item: Record, count: int) -> Record:
    value = plain(CONTEXT.divide(decimal(number(item)), count))
    return {key: each for key, each in item.items() if key != "exact"} | {"value": value}


def _between(one: float, other: float, share: float) -> float:
    return plain(decimal(round(one + (other - one) * share, 9)))
