"""The changes of a diff as text."""

from collections import defaultdict
from collections.abc import Iterable
from difflib import unified_diff
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, NamedTuple

import orjson

from ..._data.records import Record
from ..._errors import listed
from ..._tools.reports.comparison import ADDED, CHANGED, REMOVED
from .screen import Screen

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


# The changes of a diff as text.

_SIGNS = {ADDED: ("+", "green"), REMOVED: ("-", "red"), CHANGED: ("~", "yellow")}
_LONGEST_VALUE = 70
_BOUNDS = {"lower": "at least ", "upper": "at most "}


def show_changes(screen: Screen, changes: Iterable[Record]) -> None:
    for file, of_file in groupby(changes, itemgetter("file")):
        screen.line((file, "bold"))
        renames, rest = without_renames(list(of_file))
        for old, new in renames:
            screen.paragraph((f"~ {_subject(old)} is now called {new['id']}", "yellow"), indent=2)
        groups, rest = alike_edits(rest)
        for group in groups:
            _show_group(screen, group)
        _show_singly(screen, rest)


def _subject(change: Record) -> str:
    return " ".join(str(part) for part in (change["of"], change["id"]) if part is not None)


def _show_group(screen: Screen, group: list[Record]) -> None:
    first = group[0]
    olds, news = ({_value(change[key]) for change in group} for key in ("old", "new"))
    old = olds.pop() if len(olds) == 1 else f"{len(olds):,} values"
    edit = f"{old} -> {news.pop()}" if len(news) == 1 else f"times {factor_of(first):g}"
    names = listed(str(change["id"]) for change in group)
    subject = f"~ {len(group):,} x {first['of']}"
    screen.paragraph((subject, "yellow"), f" ({names}): {first['field']}: {edit}", indent=2)


def _show_element(screen: Screen, change: Record) -> None:
    """One that was added or removed."""
    sign, style = _SIGNS[change["op"]]
    element = change["old"] or change["new"]
    fields = dict(element) if isinstance(element, dict) else {}
    fields.pop("id", None)
    ends = (
        f", from {fields.pop('from')} to {fields.pop('to')}" if {"from", "to"} <= {*fields} else ""
    )
    screen.paragraph((f"{sign} {_subject(change)}{ends}", style), indent=2)
    if fields:
        values = ", ".join(f"{name} {_value(value)}" for name, value in fields.items())
        screen.paragraph((values, "dim"), indent=6)


def _show_singly(screen: Screen, changes: list[Record]) -> None:
    element = None
    for change in changes:
        subject = _subject(change)
        if change["field"] is None:
            _show_element(screen, change)
            continue
        if (subject, change.get("scenario")) != element:
            element = subject, change.get("scenario")
            screen.paragraph((f"~ {subject}", "yellow"), indent=2)
        old, new = (_value(change[key]) for key in ("old", "new"))
        screen.paragraph(f"{change['field']}: ", (old, "red"), " -> ", (new, "green"), indent=6)
        for key, op in (("removedFields", REMOVED), ("addedFields", ADDED)):
            for field, value in change.get(key, {}).items():
                sign, style = _SIGNS[op]
                screen.paragraph((f"{sign} {field}: {_value(value)}", style), indent=8)


def _value(value: Any) -> str:
    if value is None:
        return "(none)"
    if (
        isinstance(value, dict)
        and "value" in value
        and value.keys() <= {"value", "unit", "bound", "implied"}
    ):
        return f"{value['value']} {value.get('unit', '')}".rstrip()
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, dict) and "bound" in v for v in value)
    ):
        return " and ".join(_BOUNDS.get(item["bound"], "") + _value(item) for item in value)
    if isinstance(value, dict) and value.keys() == {"from", "to"}:
        return f"{value['from']} to {value['to']}"
    text = orjson.dumps(value).decode()
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."


def show_summary(screen: Screen, counts: Iterable[Record]) -> None:
    rows = [
        (f"{each['count']:,}", (each["op"], _SIGNS[each["op"]][1]), each["of"], each["field"] or "")
        for each in counts
    ]
    if rows:
        screen.table(["count", "op", "kind", "field"], rows, "rrll")


def show_line_diff(
    screen: Screen, name: str, causes: Iterable[str], old: bytes, new: bytes
) -> None:
    """For files that cannot be compared by meaning."""
    screen.line((name, "bold"))
    for cause in causes:
        screen.paragraph((f"compared line by line: {cause}", "yellow"), indent=2)
    if b"\0" in old + new:
        screen.line("  the binary contents differ" if old != new else "  the contents are the same")
        return
    before, after = (data.decode(errors="replace").splitlines() for data in (old, new))
    for line in islice(unified_diff(before, after, lineterm=""), 2, None):
        style = {"+": "green", "-": "red", "@": "cyan"}.get(line[:1], "")
        screen.line((line.expandtabs(2), style), is_whole=True)
