"""The reports of stats as tables with histograms."""

import math
import re

from ..._data.records import Record
from ..._errors import counted, shared_prefix
from ..._tools.reports.ranking import by_field
from .screen import Screen, figure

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
