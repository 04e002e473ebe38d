"""What shows only across the files of a batch: shared causes, and shared scenario ids."""

import os
from collections.abc import Iterable, Iterator

from ..._data.instance.network import Network
from ..._data.records import Record
from ..._data.records.documents import is_stand_in
from ..._errors import counted, listed, quoted
from ..._tools.rules import references, routing
from ..._tools.rules.scenario_rules import DUPLICATE_SCENARIO

#: An id that more scenarios share is a placeholder, as is the 0 of all of GasLib-4197's.
_MOST_DUPLICATES = 3
_DEFAULT_ID = "scenario"
_ONCE_A_DIRECTORY = (references.NOT_CHECKED.code, references.AMBIGUOUS_NET.code)
_ONCE_A_CAUSE = (routing.UNROUTABLE_FLOW.code, routing.UNROUTABLE_PRESSURE.code)


def scenario_marker(header: Record, network: Network | None) -> Record:
    """The finding that the scenario gets if its id turns out to be taken."""
    rule = DUPLICATE_SCENARIO
    name = header["id"]
    finding = {"kind": "finding", "code": rule.code, "severity": rule.severity}
    place = {"file": header["file"], "line": header["line"], "id": name}
    net = network.file if network and name != _DEFAULT_ID and not is_stand_in(header) else None
    return finding | place | {"message": "", "scenario": name, "net": net}


def is_marker(finding: Record) -> bool:
    return "net" in finding


def with_duplicates(findings: Iterable[Record]) -> Iterator[Record]:
    """Takes out the markers, and ends with the findings that follow from them."""
    holders: dict[tuple[str, str, str], list[Record]] = {}
    for finding in findings:
        if not is_marker(finding):
            yield finding
        elif net := finding.pop("net"):
            files = holders.setdefault((net, os.path.dirname(finding["file"]), finding["id"]), [])
            place = finding["file"], finding["line"]
            if len(files) <= _MOST_DUPLICATES and all(
                place != (f["file"], f["line"]) for f in files
            ):
                files.append(finding)
    for first, *others in holders.values():
        where = f"{os.path.basename(first['file'])}:{first['line']}"
        cause = f"scenario {first['id']}: {quoted(first['id'])} is already used in {where}"
        yield from (f | {"message": cause} for f in others if len(others) < _MOST_DUPLICATES)


def folded(findings: Iterable[Record]) -> Iterator[Record]:
    """One cause is reported once. Those that make scenarios unroutable come at the end."""
    seen = set()
    causes: dict[tuple[object, ...], tuple[Record, list[str]]] = {}
    for finding in findings:
        if finding["code"] in _ONCE_A_CAUSE:
            nets = {link["file"] for link in finding["chain"] if link["of"] != "node"}
            key = finding["code"], finding["suspect"], max(nets, default=None)
            causes.setdefault(key, (finding, []))[1].append(finding["file"])
        elif finding["code"] not in _ONCE_A_DIRECTORY:
            yield finding
        elif (place := (os.path.dirname(finding["file"]), finding["message"])) not in seen:
            seen.add(place)
            yield finding
    for first, (_, *others) in causes.values():
        names = listed(map(os.path.basename, others), 2)
        more = f". So too in {counted(len(others), 'more scenario')}: {names}" if others else ""
        yield first | {"message": first["message"] + more, "alsoIn": others}
