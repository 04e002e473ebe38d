"""The reports of balance-check as a table."""

from collections.abc import Iterable

from ..._data.records import Record
from ..._errors import counted, shared_prefix
from ..._tools.reports.balance import BALANCED, OPEN, UNBALANCED
from .screen import Screen, figure

_STYLES = {BALANCED: "green", OPEN: "yellow", UNBALANCED: "bold red"}
_MOST_ROWS = 20


def show_balances(screen: Screen, reports: Iterable[Record], shows_all: bool) -> None:
    """Of a large batch, only the worst."""
    shown = everything = list(reports)
    if len(everything) > _MOST_ROWS and not shows_all:
        failing = [report for report in everything if report["status"] == UNBALANCED]
        shown = sorted(failing, key=lambda r: -abs(r["imbalance"]["value"] or 0))[:_MOST_ROWS]
        hidden = len(failing) - len(shown)
    else:
        hidden = 0
    files = [report["file"] for report in shown]
    common = shared_prefix(files)
    for unit in dict.fromkeys(report["supply"]["unit"] for report in shown):
        rows = []
        for report in (report for report in shown if report["supply"]["unit"] == unit):
            name = report["file"][len(common) :]
            is_shared = len(files) <= _MOST_ROWS and files.count(report["file"]) > 1
            rows.append(
                _row(f"{name} ({report['scenario']})" if is_shared or name == "-" else name, report)
            )
            parts = [p for p in report.get("components", ()) if p["status"] == UNBALANCED]
            rows += [_row(f"  component of {part['node']}", part) for part in parts]
            rows += [[(f"  {report['reason']}", "red")]] if "reason" in report else []
        screen.table(["scenario", "status", "supply", "demand", "imbalance"], rows, "lrrrr")
        screen.line((f"in {unit}", "dim"))
    if hidden:
        screen.line((f"{counted(hidden, 'smaller imbalance')} not shown; --all lists them", "dim"))


def _row(name: str, report: Record) -> list[object]:
    status = report["status"]
    imbalance = figure(report["imbalance"]["value"], 5) if status != OPEN else "-"
    return [
        name,
        (status, _STYLES[status]),
        _amount(report["supply"]),
        _amount(report["demand"]),
        imbalance,
    ]


def _amount(quantity: Record) -> str:
    if "min" not in quantity:
        return figure(quantity["value"], 9)
    return "..".join(
        "" if quantity[end] is None else figure(quantity[end]) for end in ("min", "max")
    )
