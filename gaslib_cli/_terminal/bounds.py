from itertools import groupby

from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._records import Record
from .screen import Screen, figure

_ENDS = ("pressureMin", "pressureMax", "flowMin", "flowMax")
_MARKS = {"n": "net", "s": "scenario", "c": "contract", "p": "incident pipe"}


def show_bounds(screen: Screen, reports: list[Record]) -> None:
    for (file, scenario), group in groupby(reports, lambda r: (r["file"], r["scenario"])):
        nodes = list(group)
        screen.line((file, "bold"), (f"  scenario {scenario}" if scenario else "", "cyan"))
        rows = [[r["id"], r["of"], *(screen.text(*_cell(r, end)) for end in _ENDS)] for r in nodes]
        screen.table(["node", "kind", *_ENDS], rows, "lrrrrr", 2)
        marks = ", ".join(f"{mark} {meaning}" for mark, meaning in _MARKS.items())
        screen.paragraph((f"in {PRESSURE_UNIT} and {FLOW_UNIT}; set by {marks}", "dim"), indent=2)
        for report in nodes:
            for quantity in report["empty"]:
                least, most = (_origin(report[quantity + end]) for end in ("Min", "Max"))
                message = f" {report['id']}: {quantity} at least {least}, but at most {most}"
                screen.paragraph(("empty", "bold red"), message, indent=2)


def _cell(report: Record, end: str) -> list[object]:
    bound = report[end]
    if bound is None:
        return ["-  "]
    origin = bound["setBy"]
    if origin["field"].startswith("contract"):
        mark = "c"
    elif origin["of"] in ("pipe", "splitPipe"):
        mark = "p"
    else:
        mark = "n" if origin["field"] in (*_ENDS, "kind") else "s"
    return [
        (figure(bound["value"], 7), "bold red" if end[:-3] in report["empty"] else ""),
        (f" {mark}", "dim"),
    ]


def _origin(bound: Record | None) -> str:
    if bound is None:
        return "infinite"
    origin = bound["setBy"]
    return f"{figure(bound['value'], 9)} ({origin['field']}, {origin['file']}:{origin['line']})"
