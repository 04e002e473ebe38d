"""The output side of validate and verify: five formats, a summary and the gate."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

import click

from ..._data.records import Record
from ..._data.records.defects import ERROR, NOTE, WARNING
from ..._errors import counted
from ..._files.inputs.excerpts import excerpts
from ..._files.inputs.source import Source
from ..._files.writing.json_lines import json_line
from ..._tools.rules.registry import CATEGORY, RULES
from ..._version import VERSION
from .run import Run


def report_rules(run: Run, codes: Collection[str], *, in_full: bool) -> None:
    rules = [rule for code, rule in RULES.items() if code in codes]
    if run.is_text:
        from ..._files.terminal.findings_text import show_rules

        show_rules(run.output.screen(), rules, in_full)
        return
    fields = ("code", "severity", "summary", "explanation")
    run.output.write_records(
        {"kind": "rule", "category": CATEGORY[rule.code]} | {f: getattr(rule, f) for f in fields}
        for rule in rules
    )


def report_findings(
    run: Run,
    form: str,
    findings: Iterable[Record],
    sources: Sequence[Source],
    fails: Callable[[Record], bool],
    *,
    to_stderr: bool = False,
    shows_all: bool = False,
) -> str:
    """Gives their tally, for the summary."""
    severities: Counter[str] = Counter()

    def counting() -> Iterator[Record]:
        for finding in findings:
            severities[finding["severity"]] += 1
            run.outcome.check(not fails(finding))
            yield finding

    write = run.messages.write if to_stderr else run.output.write
    if form == "text":
        from ..._files.terminal.findings_text import show_findings
        from ..._files.terminal.screen import Screen

        screen = Screen(write, sys.stderr.isatty()) if to_stderr else run.output.screen()
        show_findings(screen, counting(), shows_all, lambda wanted: excerpts(sources, wanted))
    elif form == "jsonl":
        for finding in counting():
            write(json_line(finding))
    else:
        from ..._files.writing import ci_formats

        found = list(counting())
        failures = run.outcome.failures
        if form == "github":
            write(ci_formats.github(found, failures))
        elif form == "junit":
            command = str(click.get_current_context().command.name)
            files = (source.name for source in sources)
            write(ci_formats.junit(command, files, found, failures, fails))
        else:
            write(ci_formats.sarif(found, failures, VERSION))
    tally = ", ".join(counted(severities[s], s) for s in (ERROR, WARNING, NOTE) if severities[s])
    return tally or "no findings"
