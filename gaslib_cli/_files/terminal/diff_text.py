"""The changes of a diff as text."""

from collections.abc import Iterable
from difflib import unified_diff
from itertools import islice
from typing import Any

import orjson

from ..._data.records import Record
from ..._tools.reports.comparison import ADDED, CHANGED, REMOVED
from .screen import Screen

_SIGNS = {ADDED: ("+", "green"), REMOVED: ("-", "red"), CHANGED: ("~", "yellow")}
_LONGEST_VALUE = 70


def show_changes(screen: Screen, changes: Iterable[Record]) -> None:
    file = element = None
    for change in changes:
        if change["file"] != file:
            file = change["file"]
            element = None
            screen.line((file, "bold"))
        subject = " ".join(str(part) for part in (change["of"], change["id"]) if part is not None)
        if change["field"] is None:
            screen.paragraph(
                (f"{_SIGNS[change['op']][0]} {subject}", _SIGNS[change["op"]][1]), indent=2
            )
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
