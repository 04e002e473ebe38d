"""The reports of info, balance-check, bounds and stats as tables."""

import math
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import chain, islice

from ..._data.format.table import ARCS, DRIVES, MACHINES, NODES, SWITCHES
from ..._data.instance.network import PRESSURE_UNIT
from ..._data.records import Record
from ..._errors import counted, shared_prefix
from ..._tools.reports.balance import BALANCED, OPEN, UNBALANCED
from ..._tools.reports.bounds_report import figure_of
from ..._tools.reports.distributions import by_field
from .screen import Screen, figure

_TITLES = {"net": "network", "cs": "compressor stations", "cdf": "combined decisions"}
_GROUPS: dict[str, dict[str, Collection[str]]] = {
    "net": {"nodes": NODES, "arcs": ARCS},
    "cs": {
        "stations": ["compressorStation"],
        "machines": MACHINES,
        "drives": DRIVES,
        "configurations": ["configuration"],
        "measurements": ["measurement"],
    },
    "cdf": {"groups": ["decisionGroup"], "decisions": ["decision"], "switches": SWITCHES},
}
_SYSTEMS = {"schematic": "schematic", "wgs84": "WGS84", "gaussKrueger": "Gauss-Krueger"}

Rows = list[tuple[str, str]]


class _Scenarios:
    """The scn files of one directory, summed up as they come."""

    def __init__(self, first: Record) -> None:
        self.first = self.last = first
        self.files = self.count = 0
        self.spans: dict[str, tuple[int, int]] = {}
        self.merged: Record = {"units": {}, "impliedUnits": {}, "unknown": Counter()}

    def add(self, report: Record) -> None:
        counts = {k: n for k, n in report["counts"].items() if k not in ("scenario", "node")}
        counts = {"entries": report["entries"], "exits": report["exits"]} | counts
        for name in self.spans | counts:
            number = counts.get(name, 0)
            least, most = self.spans.get(name, (0, 0) if self.files else (number, number))
            self.spans[name] = min(least, number), max(most, number)
        for key in ("units", "impliedUnits"):
            for quantity, units in report[key].items():
                self.merged[key][quantity] = sorted({*self.merged[key].get(quantity, ()), *units})
        self.merged["unknown"].update(report.get("unknown", {}))
        self.files += 1
        self.count += len(report["scenarios"])
        self.last = report

    def section(self) -> tuple[str, str, Rows]:
        first, last = (report["file"] for report in (self.first, self.last))
        rows = [(n, f"{a:,}" if a == b else f"{a:,} to {b:,}") for n, (a, b) in self.spans.items()]
        if self.files == 1:
            rows.insert(0, ("id", ", ".join(self.first["scenarios"])))
        else:
            rows.insert(0, ("files", f"{os.path.basename(first)} to {os.path.basename(last)}"))
            first = os.path.join(os.path.dirname(first), "")
        what = "scenario" if self.count == 1 else counted(self.count, "scenario")
        return first or "./", what, rows + _unit_rows(self.merged)


def show_info(screen: Screen, reports: Iterable[Record]) -> None:
    scenarios: dict[str, _Scenarios] = {}
    sections: list[tuple[str, str, Rows] | _Scenarios] = []
    for report in reports:
        if report["doc"] != "scn":
            sections.append((report["file"], _TITLES[report["doc"]], _rows(report)))
            continue
        directory = os.path.dirname(report["file"])
        if directory not in scenarios:
            sections.append(scenarios.setdefault(directory, _Scenarios(report)))
        scenarios[directory].add(report)
    for number, section in enumerate(sections):
        name, what, rows = section.section() if isinstance(section, _Scenarios) else section
        if number:
            screen.line()
        screen.heading(name, what)
        screen.table(["", ""], [((label.ljust(14), "dim"), text) for label, text in rows], "rl", 2)


def _rows(report: Record) -> Rows:
    counts = report["counts"]
    rows = [(key, report[key]) for key in ("title", "date", "documentation") if report.get(key)]
    rows += [("author", author) for author in report.get("author", ())]
    for label, kinds in _GROUPS[report["doc"]].items():
        parts = {kind: counts[kind] for kind in kinds if kind in counts}
        detail = ", ".join(f"{number:,} {kind}" for kind, number in parts.items())
        has_detail = len(kinds) > 1 and parts
        rows.append((label, f"{sum(parts.values()):,}" + (f" ({detail})" if has_detail else "")))
    if "coordinates" in report:
        nodes = sum(counts.get(kind, 0) for kind in NODES)
        present = [
            _SYSTEMS[system] + ("" if number == nodes else f" ({number:,} of {nodes:,} nodes)")
            for system, number in report["coordinates"].items()
            if number
        ]
        rows.append(("coordinates", ", ".join(present) or "none"))
    return rows + _unit_rows(report)


def _unit_rows(report: Record) -> Rows:
    units = dict.fromkeys(unit for names in report["units"].values() for unit in names)
    implied = [f"{name} as {', '.join(each)}" for name, each in report["impliedUnits"].items()]
    unknown = [f"{number:,} {kind}" for kind, number in report.get("unknown", {}).items()]
    rows = {
        "units": ", ".join(units),
        "without a unit": "; ".join(implied),
        "unknown": ", ".join(unknown),
    }
    return [(label, text) for label, text in rows.items() if text]


# The reports of balance-check as a table.

_STYLES = {BALANCED: "green", OPEN: "yellow", UNBALANCED: "bold red"}
_MOST_BALANCES = 20


def show_balances(screen: Screen, reports: Iterable[Record], shows_all: bool) -> None:
    """Of a large batch, only the worst."""
    shown = everything = list(reports)
    if len(everything) > _MOST_BALANCES and not shows_all:
        failing = [report for report in everything if report["status"] == UNBALANCED]
        shown = sorted(failing, key=lambda r: -abs(r["imbalance"]["value"] or 0))[:_MOST_BALANCES]
        hidden = len(failing) - len(shown)
    else:
        hidden = 0
    files = [report["file"] for report in shown]
    common = shared_prefix(files)
    for unit in dict.fromkeys(report["supply"]["unit"] for report in shown):
        rows = []
        for report in (report for report in shown if report["supply"]["unit"] == unit):
            name = report["file"][len(common) :]
            is_shared = len(files) <= _MOST_BALANCES and files.count(report["file"]) > 1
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


# The reports of bounds as a table.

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


# The reports of stats as tables with histograms.

_BLOCKS = " " + "".join(map(chr, range(0x2581, 0x2589)))
_ASCII_BLOCKS = " .:-=+*%#"
_SHORT_UNITS = {
    "1000m_cube_per_hour": "1000m3/h",
    "m_cube_per_hour": "m3/h",
    "m_cube_per_s": "m3/s",
    "m_cube": "m3",
    "W_per_m_square_per_K": "W/m2/K",
    "MJ_per_m_cube": "MJ/m3",
    "kg_per_m_cube": "kg/m3",
    "Celsius": "degC",
    "Fahrenheit": "degF",
}
#: By kind, in order, the fields that people ask about first.
_MAIN = {
    ("scn", "scenario"): "supply demand scenarioTemperature",
    ("scn", "entry"): "flow power pressure",
    ("scn", "exit"): "flow power pressure",
    ("net", "pipe"): "length diameter roughness",
    ("net", "splitPipe"): "length",
    ("net", "source"): "flowMax pressureMin pressureMax calorificValue",
    ("net", "sink"): "flowMax pressureMin pressureMax",
    ("net", "innode"): "height pressureMin pressureMax",
    ("net", "controlValve"): "pressureInMin pressureOutMax",
    ("net", "compressorStation"): "pressureInMin pressureOutMax",
    ("cs", "turboCompressor"): "speedMin speedMax",
    ("cs", "pistonCompressor"): "speedMin speedMax operatingVolume",
}
_RANKS = {kind: rank for rank, kind in enumerate(_MAIN)}
_MOST_NODES = 15


def show_stats(screen: Screen, reports: list[Record], *, all_fields: bool, all_nodes: bool) -> None:
    for report in reports:
        if report["kind"] == "topology":
            _show_topology(screen, report)
    stats = [report for report in reports if report["kind"] == "stat"]
    shown = stats if all_fields else list(filter(_is_main, stats)) or stats
    if of_kinds := [stat for stat in shown if "id" not in stat]:
        _show_kinds(screen, of_kinds)
    for number, group in enumerate(by_field(stat for stat in shown if "id" in stat)):
        if number or of_kinds:
            screen.line()
        _show_nodes(screen, group, lists_all=all_nodes)
    if hidden := len(stats) - len(shown):
        more = f"{counted(hidden, 'more row')}; --all shows them, and --of or --field picks some"
        screen.paragraph((more, "dim"))


def _is_main(stat: Record) -> bool:
    field = stat["field"].partition(".")[0]
    kind = (stat["doc"], stat.get("type") or stat["of"])
    return field in _MAIN.get(kind, "").split() and ("id" not in stat or field != "pressure")


def _figures(screen: Screen, *wanted: str) -> list[str]:
    return ["min", "median", *(["mean"] * (screen.width >= 100)), "max", *wanted]


def _show_kinds(screen: Screen, stats: list[Record]) -> None:
    figures = _figures(screen, *["sum"] * (screen.width >= 100))
    by_kind: dict[tuple[str, str], list[Record]] = {}
    for stat in stats:
        by_kind.setdefault((stat["doc"], stat["of"]), []).append(stat)
    prefix = shared_prefix(stat.get("file", "") for stat in stats)
    rows: list[list[object]] = []
    for doc, kind in sorted(by_kind, key=lambda kind: _RANKS.get(kind, len(_RANKS))):
        rows.append([screen.text((kind, "bold"), (f" ({doc})", "dim"))])
        fields = list(dict.fromkeys(map(_label, by_kind[doc, kind])))
        for stat in sorted(by_kind[doc, kind], key=lambda each: fields.index(_label(each))):
            label = f"  {_label(stat)} {stat.get('file', '').removeprefix(prefix)}".rstrip()
            numbers = (figure(stat[name], 4) for name in figures)
            rows.append([label, f"{stat['count']:,}", *numbers, _histogram(screen, stat)])
    screen.table(["", "n", *figures, ""], rows, "l" + "r" * (len(figures) + 2))


def _show_nodes(screen: Screen, stats: list[Record], *, lists_all: bool) -> None:
    figures = _figures(screen, "stdev")
    count = len(stats)
    prefix = shared_prefix(stat.get("file", "") for stat in stats)
    if is_cut := not lists_all and count > _MOST_NODES:
        stats = sorted(stats, key=lambda stat: -stat["stdev"])[:_MOST_NODES]
    rows = (
        [
            f"{s['id']} {s.get('file', '').removeprefix(prefix)}".rstrip(),
            s.get("type", s["of"]),
            f"{s['count']:,}",
            *(figure(s[name], 4) for name in figures),
            _histogram(screen, s),
        ]
        for s in stats
    )
    screen.line(
        (_label(stats[0]), "bold"),
        (f"  the {len(stats)} of {count:,} that vary most" * is_cut, "dim"),
    )
    screen.table(["id", "", "n", *figures, ""], rows, "l" + "r" * (len(figures) + 3), 2)


def _label(row: Record) -> str:
    unit = row["unit"] and _SHORT_UNITS.get(row["unit"], row["unit"].replace("_per_", "/"))
    field = re.sub(r"Measurements.*(?=\.)", "", row["field"])
    return f"{field} [{unit}]" if unit else field


def _histogram(screen: Screen, row: Record) -> tuple[str, str]:
    blocks = _BLOCKS if screen.has_unicode else _ASCII_BLOCKS
    bins = row["histogram"]
    heights = (math.ceil(count / max(bins) * (len(blocks) - 1)) for count in bins)
    return "".join(blocks[height] for height in heights) if len(bins) > 1 else "", "cyan"


def _show_topology(screen: Screen, report: Record) -> None:
    undeclared = report["undeclaredNodes"]
    rows = {
        "nodes": f"{report['nodes']:,}"
        + (f" ({undeclared:,} known only as ends of arcs)" if undeclared else ""),
        "arcs": f"{report['arcs']:,}",
        "components": f"{report['components']:,}",
        "cycles": f"{report['cycles']:,}" + (" (a tree)" if report["tree"] else ""),
        "degrees": ", ".join(
            f"{count:,} of {degree}" for degree, count in report["degrees"].items()
        ),
        "pipe length": f"{report['pipeLength']['value']:,.3f} km",
        "pipe volume": f"{report['pipeVolume']['value']:,.0f} m3",
    }
    screen.line((report["file"], "bold"))
    screen.table(
        ["", ""], [((label.ljust(11), "dim"), text) for label, text in rows.items()], "rl", 2
    )
    screen.line()
