"""Which element of a file each record of a stream stands for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...._data.records import PLACE_KEYS, Record, element_of, error_at, is_header
from ...._data.records.documents import documents, is_stand_in
from ...._errors import GaslibError, listed


class Placed(NamedTuple):
    """A record of the file."""

    record: Record
    #: The number of start tags before its own. None if it has no element to itself.
    ordinal: int | None


class Pairs(NamedTuple):
    """For one document."""

    header: Placed
    #: None if the stream has lost it.
    new_header: Record | None
    kept: list[tuple[Placed, Record]]
    added: list[Record]
    deleted: list[Placed]


def paired(old: list[Placed], new: list[list[Record]], *, deletes: bool) -> Iterator[Pairs]:
    """`new` has the records of each stream that names the file. Raises GaslibError."""
    headers = [each for each in old if is_header(each.record)]
    if not headers:
        raise error_at(new[0][0], "the file has no scenario to put it in")
    places = defaultdict[object, list[int]](list)
    for place, each in enumerate(headers):
        places[_scenario(each.record)].append(place)
        places[each.record["line"]].append(place)
    by_scenario = defaultdict[str | None, list[Placed]](list)
    for each in (each for each in old if not is_header(each.record)):
        by_scenario[each.record.get("scenario")].append(each)
    wanted: dict[int, tuple[list[Record], list[Record]]] = {}
    for header, body in (document for records in new for document in documents(records)):
        new_headers, records = wanted.setdefault(_place_of(header, places), ([], []))
        new_headers += [] if is_stand_in(header) else [header]
        records += body
    for place, (new_headers, records) in wanted.items():
        old_header = headers[place]
        elements = by_scenario[_scenario(old_header.record)]
        if deletes and not new_headers:
            cause = (
                "--delete needs the whole stream of a file, but the header is missing; "
                "do not use to-json --kind, and let the filter drop only what is to go"
            )
            raise GaslibError(cause, old_header.record["file"])
        new_header = _only(new_headers) if new_headers else None
        yield Pairs(old_header, new_header, *_pairs(elements, records, deletes))


def _scenario(header: Record) -> str | None:
    return header["id"] if header["doc"] == "scn" else None


def _place_of(header: Record, known: Mapping[object, list[int]]) -> int:
    """`known` has the places of the file's headers by their scenario, and by their line."""
    places = known.get(_scenario(header), [])
    if len(places) != 1 and not is_stand_in(header):  # it has been renamed
        places = known.get(header["line"], [])
    if len(places) != 1:
        lack = "several scenarios of this name" if places else "no such scenario"
        raise error_at(header, f"the file has {lack}; write a new scenario with -o")
    return places[0]


def _key(record: Record) -> tuple[object, ...]:
    if "id" not in record or not element_of(record):
        return record["kind"], record.get("unknownIn"), record.get("id")
    # An element of a net may change its kind.
    return "net" if record["doc"] == "net" else record["kind"], record["id"]


def content(record: Record) -> Record:
    return {key: value for key, value in record.items() if key not in PLACE_KEYS}


def _only(records: list[Record]) -> Record:
    if any(content(record) != content(records[0]) for record in records[1:]):
        raise error_at(records[-1], "the stream has two different records for it")
    return records[0]


def _pairs(
    old: list[Placed], new: list[Record], deletes: bool
) -> tuple[list[tuple[Placed, Record]], list[Record], list[Placed]]:
    by_key: dict[tuple[object, ...], list[int]] = {}
    for index, each in enumerate(old):
        by_key.setdefault(_key(each.record), []).append(index)
    matched: dict[int, list[Record]] = {}
    unmatched: dict[tuple[object, ...], list[Record]] = {}
    for record in new:
        candidates = by_key.get(_key(record), [])
        if len(candidates) > 1:
            candidates = [_among_namesakes(record, old, candidates)]
        if candidates:
            matched.setdefault(candidates[0], []).append(record)
        else:
            is_named = "id" in record or element_of(record)
            unmatched.setdefault(_key(record) if is_named else (id(record),), []).append(record)
    kept = [(old[index], _only(records)) for index, records in matched.items()]
    added = [_only(records) for records in unmatched.values()]
    if not deletes:
        return kept, added, []
    gone = [each for n, each in enumerate(old) if n not in matched and each.ordinal is not None]
    return _with_renamed(kept, added, gone)


def _among_namesakes(record: Record, old: list[Placed], candidates: list[int]) -> int:
    same_line = [index for index in candidates if old[index].record["line"] == record["line"]]
    same = [
        index for index in same_line or candidates if content(old[index].record) == content(record)
    ]
    if len(same_line) != 1 and not same:
        lines = listed(str(old[index].record["line"]) for index in candidates)
        raise error_at(
            record, f"the file has it on the lines {lines}, so it is not clear which is meant"
        )
    return (same or same_line)[0]


def _with_renamed(
    kept: list[tuple[Placed, Record]], added: list[Record], gone: list[Placed]
) -> tuple[list[tuple[Placed, Record]], list[Record], list[Placed]]:
    """A new record that has the line of a deleted one takes its place."""
    by_line = {(each.record["kind"], each.record["line"]): each for each in gone}
    really_added = []
    renamed_ordinals = set()
    for record in added:
        if before := by_line.pop((record["kind"], record["line"]), None):
            kept.append((before, record))
            renamed_ordinals.add(before.ordinal)
        else:
            really_added.append(record)
    return kept, really_added, [each for each in gone if each.ordinal not in renamed_ordinals]
