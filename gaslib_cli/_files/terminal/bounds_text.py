"""The reports of bounds as a table."""

from collections.abc import Iterable
from itertools import chain, islice

from ..._data.instance.network import PRESSURE_UNIT
from ..._data.records import Record
from ..._errors import counted, shared_prefix
from ..._tools.reports.bounds_report import figure_of
from .screen import Screen, figure

_ENDS = ("pressureMin", "pressureMax", "flowMin", "flowMax")
_MARKS = {"n": "net", "s": "scenario", "c": "contract", "p": "incident pipe"}
_UNITS = f"in {PRESSURE_UNIT} and 1000 m3/h"
_MOST_ROWS, _MOST_EMPTY = 45, 5


class _Span:
    """A node's bounds over many scenarios."""

    def __init__(self, report: Record) -> None:
        self.id = report["id"]
        self.kind = report["of"]
        self.ends = [(figure_of(report, end),) * 2 for end in _ENDS]

    def add(self, report: Record) -> None:
        values = (figure_of(report, end) for end in _ENDS)
        self.ends = [(min(a, v), max(b, v)) for (a, b), v in zip(self.ends, values, strict=True)]

    def row(self) -> list[str]:
        texts = (dict.fromkeys(figure(end, 4) for end in ends) for ends in self.ends)
        return [self.id, self.kind, *("..".join(text) for text in texts)]


def show_bounds(screen: Screen, reports: Iterable[Record], *, lists_all: bool) -> None:
    """Of more than a screenful, each node gets one row, and sources and sinks come first."""
    rest = iter(reports)
    first = list(islice(rest, None if lists_all else _MOST_ROWS + 1))
    if lists_all or len(first) <= _MOST_ROWS:
        _show_rows(screen, first)
        _show_empty(screen, [report for report in first if report["empty"]], lists_all)
        return
    spans: dict[tuple[str, str], _Span] = {}
    scenarios: dict[tuple[str, str | None], None] = {}
    empty = []
    rows = []
    for report in chain(first, rest):
        scenarios[report["file"], report["scenario"]] = None
        if (key := (report["id"], report["of"])) in spans:
            spans[key].add(report)
        else:
            spans[key] = _Span(report)
            rows.append(report)
        empty += [report] if report["empty"] else []
    if len(scenarios) == 1:
        _show_rows(screen, sorted(rows, key=lambda report: report["of"] == "innode")[:_MOST_ROWS])
    else:
        where = shared_prefix(file for file, _ in scenarios) or "./"
        screen.heading(where, counted(len(scenarios), "scenario"))
        shown = sorted(spans.values(), key=lambda span: span.kind == "innode")[:_MOST_ROWS]
        screen.table(["node", "kind", *_ENDS], (span.row() for span in shown), "lrrrrr", 2)
        screen.paragraph(
            (f"{_UNITS}; a..b is the least and most over the scenarios", "dim"), indent=2
        )
    more = f"{counted(len(spans) - _MOST_ROWS, 'more node')}; " * (len(spans) > _MOST_ROWS)
    screen.paragraph(
        (f"{more}--all lists every row, and --sort with --top picks some", "dim"), indent=2
    )
    _show_empty(screen, empty, False)


def _show_rows(screen: Screen, reports: list[Record]) -> None:
    scenarios = list(dict.fromkeys((report["file"], report["scenario"]) for report in reports))
    if not scenarios:
        return
    is_mixed = len(scenarios) > 1
    files = {file for file, _ in scenarios}
    prefix = shared_prefix(files)
    file, name = scenarios[0]
    about = counted(len(scenarios), "scenario") if is_mixed else f"scenario {name}" * bool(name)
    screen.heading(prefix or "./" if is_mixed else file, about)

    def label(report: Record) -> list[str]:
        if not is_mixed:
            return [report["id"], report["of"]]
        is_clear = len(files) == len(scenarios)
        return [
            report["file"].removeprefix(prefix) if is_clear else report["scenario"],
            report["id"],
        ]

    rows = ([*label(r), *(screen.text(*_cell(r, end)) for end in _ENDS)] for r in reports)
    screen.table(
        [*(("scenario", "node") if is_mixed else ("node", "kind")), *_ENDS], rows, "llrrrr", 2
    )
    marks = ", ".join(f"{mark} {meaning}" for mark, meaning in _MARKS.items())
    screen.paragraph((f"{_UNITS}; set by {marks}", "dim"), indent=2)


def _show_empty(screen: Screen, reports: list[Record], lists_all: bool) -> None:
    shown = reports if lists_all else reports[:_MOST_EMPTY]
    for report in shown:
        for quantity in report["empty"]:
            least, most = (_origin(report[quantity + end]) for end in ("Min", "Max"))
            message = f" {report['id']}: {quantity} at least {least}, but at most {most}"
            screen.paragraph(("empty", "bold red"), message, indent=2)
    if len(reports) > len(shown):
        more = f"{len(reports) - len(shown):,} more are empty; --only-empty --all lists them"
        screen.paragraph((more, "dim"), indent=2)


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
    file = origin["file"] if len(origin["file"]) <= 40 else origin["file"].rpartition("/")[2]
    return f"{figure(bound['value'], 9)} ({origin['field']}, {file}:{origin['line']})"
