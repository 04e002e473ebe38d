"""Changes that a reviewer would call one: a rename, or the same edit of many elements."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import orjson

from ..._data.records import Record
from ..._tools.reports.comparison import ADDED, CHANGED

_FEWEST_ALIKE = 4


class Rename(NamedTuple):
    old: Record
    new: Record


def without_renames(changes: list[Record]) -> tuple[list[Rename], list[Record]]:
    """An element that is the same but for its id was renamed. Its references follow."""
    sides = defaultdict[bytes, tuple[list[Record], list[Record]]](lambda: ([], []))
    for change in (each for each in changes if each["field"] is None and each["id"] is not None):
        element = change["old"] or change["new"]
        if not isinstance(element, dict):  # it is a whole file
            continue
        fields = {key: value for key, value in element.items() if key != "id"}
        key = [change["file"], change.get("scenario"), change["of"], fields]
        sides[orjson.dumps(key, option=orjson.OPT_SORT_KEYS)][change["op"] == ADDED].append(change)
    renames = [Rename(old[0], new[0]) for old, new in sides.values() if len(old) == len(new) == 1]
    names = {(rename.old["id"], rename.new["id"]) for rename in renames}
    told = {id(change) for rename in renames for change in rename}

    def is_reference(change: Record) -> bool:
        is_text = isinstance(change["old"], str) and isinstance(change["new"], str)
        return is_text and (change["old"], change["new"]) in names

    return renames, [each for each in changes if id(each) not in told and not is_reference(each)]


def alike_edits(changes: Iterable[Record]) -> tuple[list[list[Record]], list[Record]]:
    """Those that give one field the same value, or multiply it alike; and all others."""
    rest = list(changes)
    groups = []
    for edit_of in (lambda change: orjson.dumps(change["new"]), factor_of):
        by_edit = defaultdict[tuple[Any, ...], list[Record]](list)
        for change in (each for each in rest if each["field"] and "addedFields" not in each):
            if (edit := edit_of(change)) is not None:
                by_edit[change["of"], change["field"], change.get("scenario"), edit].append(change)
        groups += [group for group in by_edit.values() if len(group) >= _FEWEST_ALIKE]
        grouped = {id(change) for group in groups for change in group}
        rest = [change for change in rest if id(change) not in grouped]
    return groups, rest


def factor_of(change: Record) -> float | None:
    try:
        old, new = change["old"], change["new"]
        if change["op"] == CHANGED and old.get("unit") == new.get("unit"):
            return float(f"{new['value'] / old['value']:.6g}")
    except (AttributeError, KeyError, TypeError, ZeroDivisionError):  # they are no quantities
        pass
    return None
