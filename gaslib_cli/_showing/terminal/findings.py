"""Findings as text, each with the line of its file."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import groupby

from ..._data.records import Record
from ..._data.records.rules import ERROR, NOTE, WARNING, Rule
from ..._errors import counted
from ..._tools.rules.registry import CATEGORY
from .screen import Screen

_STYLES = {ERROR: "bold red", WARNING: "bold yellow", NOTE: "bold cyan"}
_REPEATS_SHOWN = 3

#: From the lines wanted of each file to their text.
Excerpts = Callable[[dict[str, set[int]]], dict[tuple[str, int], str]]


def show_findings(
    screen: Screen, findings: Iterable[Record], shows_all: bool, excerpts: Excerpts
) -> None:
    shown: list[Record] = []
    counts: Counter[str] = Counter()
    folded: dict[str, set[str]] = {}
    wanted: dict[str, set[int]] = {}
    for finding in findings:
        counts[finding["code"]] += 1
        if shows_all or counts[finding["code"]] <= _REPEATS_SHOWN:
            shown.append(finding)
            if finding["severity"] != NOTE:
                wanted.setdefault(finding["file"], set()).add(finding["line"])
        else:
            folded.setdefault(finding["code"], set()).add(finding["file"])
    lines = excerpts(wanted)
    for finding in shown:
        file = finding["file"]
        line = finding["line"]
        severity = finding["severity"]
        heading = (f"{file}:{line}:", "bold"), " ", (severity, _STYLES[severity])
        screen.line(*heading, f" [{finding['code']}]", is_whole=not screen.is_terminal)
        screen.paragraph(finding["message"], indent=2)
        if name := finding.get("scenarioFile"):
            screen.paragraph((f"in the state of {name.rpartition('/')[2]}", "dim"), indent=2)
        if source := lines.get((file, line)):
            excerpt = screen.text(f"  {line} | {source.expandtabs(2)}").plain
            fitted = (
                excerpt if len(excerpt) <= screen.width else f"{excerpt[: screen.width - 3]}..."
            )
            screen.line((fitted, "dim"))
        screen.line()
    for code, files in folded.items():
        more = f"{counts[code] - _REPEATS_SHOWN:,} more [{code}] in {counted(len(files), 'file')}"
        screen.paragraph(more, ("; --all shows them", "dim"))


def show_rules(screen: Screen, rules: list[Rule], in_full: bool) -> None:
    for category, group in groupby(rules, lambda rule: CATEGORY[rule.code]):
        if not in_full:
            screen.line((category, "bold"))
            rows = [
                (r.code.ljust(21), (r.severity.ljust(7), _STYLES[r.severity]), r.summary)
                for r in group
            ]
            screen.table(["", "", ""], rows, "rrl", 2)
            continue
        for rule in group:
            screen.line(
                (rule.code, "bold"), "  ", (rule.severity, _STYLES[rule.severity]), f"  {category}"
            )
            screen.paragraph(rule.summary, indent=2)
            screen.paragraph(rule.explanation, indent=2)
