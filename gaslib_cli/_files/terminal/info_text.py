"""The reports of info as text."""

import os
from collections import Counter
from collections.abc import Collection, Iterable

from ..._data.format.table import ARCS, DRIVES, MACHINES, NODES, SWITCHES
from ..._data.records import Record
from ..._errors import counted
from .screen import Screen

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
