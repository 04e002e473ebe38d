import math
import re
from collections import Counter
from collections.abc import Iterable
from itertools import groupby

from .._records import Record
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
_HEADINGS = ("min", "median", "max")
_FIGURE_WIDTH, _BINS = 9, 10


def show_stats(screen: Screen, reports: list[Record]) -> None:
    for report in reports:
        if report["kind"] == "topology":
            _show_topology(screen, report)
    stats = [report for report in reports if report["kind"] == "stat"]
    has_room = screen.width >= 100
    headings = (*_HEADINGS[:2], "mean", "max", "sum") if has_room else _HEADINGS
    # Plain lines, as a table is slow for the thousands of rows that --by id gives.
    room = min(44, screen.width - len(headings) * (_FIGURE_WIDTH + 1) - _BINS - 3)
    for (doc, kind), group in groupby(stats, lambda report: (report["doc"], report["of"])):
        rows = list(group)
        count = Counter(row["count"] for row in rows).most_common(1)[0][0]
        title = f"{kind} ({doc}, n = {count:,})"
        screen.line((title.ljust(room + 2), "bold"), (_figures(headings), "dim"))
        for row in rows:
            label = _label(row, count)
            if len(label) > room:
                screen.line(f"  {label}")
            figures = _figures([figure(row[key], 4) for key in headings])
            label = label if len(label) <= room else ""
            screen.line(f"  {label.ljust(room)}{figures} ", (_histogram(screen, row), "cyan"))


def _figures(texts: Iterable[str]) -> str:
    return "".join(f" {text:>{_FIGURE_WIDTH}}" for text in texts)


def _label(row: Record, usual_count: int) -> str:
    unit = row["unit"] and _SHORT_UNITS.get(row["unit"], row["unit"].replace("_per_", "/"))
    count = "" if row["count"] == usual_count else f" n={row['count']:,}"
    field = re.sub(r"Measurements.*(?=\.)", "", row["field"])
    name = f"{row['id']} {field}" if "id" in row else field
    return f"{name} [{unit}]{count}" if unit else f"{name}{count}"


def _histogram(screen: Screen, row: Record) -> str:
    blocks, bins = _BLOCKS if screen.has_unicode else _ASCII_BLOCKS, row["histogram"]
    heights = (math.ceil(count / max(bins) * (len(blocks) - 1)) for count in bins)
    return "".join(blocks[height] for height in heights) if len(bins) > 1 else ""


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
