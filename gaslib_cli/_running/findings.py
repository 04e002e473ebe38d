"""The output side of validate: its five formats, its summary and its gate."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from .. import __version__
from .._defects import ERROR, NOTE, WARNING
from .._errors import GaslibError, counted
from .._inputs.batch import Batch
from .._inputs.excerpts import excerpts
from .._inputs.source import Source
from .._records import Record
from .._rules.registry import CATEGORY, RULES
from .._rules.selection import Selection
from .._rules.validator import Repeats, Validator
from .output import json_line
from .session import Session

CI_FORMATS = ("github", "junit", "sarif")


def report_rules(session: Session, codes: Collection[str], *, in_full: bool) -> None:
    """A rule is documentation, so this is text even in a pipe, unless jsonl is asked for."""
    rules = [rule for code, rule in RULES.items() if code in codes]
    if session.format_name == "jsonl":
        fields = ("code", "severity", "summary", "explanation")
        session.write_records(
            {"kind": "rule", "category": CATEGORY[rule.code]}
            | {f: getattr(rule, f) for f in fields}
            for rule in rules
        )
    else:
        from .._terminal.findings import show_rules

        show_rules(session.screen(), rules, in_full)


def report_findings(
    session: Session,
    validator: Validator,
    batch: Batch,
    selection: Selection,
    *,
    forwards: bool,
    shows_all: bool,
) -> None:
    form = session.report_format(*CI_FORMATS)
    severities: Counter[str] = Counter()
    session.options.takes_columns = not forwards
    if forwards:
        form = session.format_name or (form if form in CI_FORMATS else "text")
        session.writes_records = True

    def job(source: Source) -> Iterator[Any]:
        lines = bytearray()
        forward = (lambda record: lines.extend(json_line(record))) if forwards else None
        found = [
            item
            for item in validator.findings(source, forward)
            if isinstance(item, GaslibError) or selection.wants(item)
        ]
        yield from found
        failing = [f for f in found if isinstance(f, GaslibError) or selection.fails(f)]
        if forwards and failing and isinstance(first := failing[0], dict):
            # Ahead of the records, so that it also reaches a stage that stops reading early.
            cause = f"validation failed: [{first['code']}] {first['message']}"
            yield json_line(
                {"kind": "error", "file": first["file"], "message": cause, "line": first["line"]}
            )
        if lines:
            yield bytes(lines)

    def findings() -> Iterator[Record]:
        repeats = Repeats()
        for item in session.run(job, batch):
            if isinstance(item, bytes):
                session.write(item)
            elif not repeats.is_repeat(item):
                severities[item["severity"]] += 1
                session.has_check_failed |= selection.fails(item)
                yield item

    write = session.messages.write if forwards else session.write
    if form == "text":
        from .._terminal.findings import show_findings
        from .._terminal.screen import Screen

        screen = Screen(write, sys.stderr.isatty()) if forwards else session.screen()
        show_findings(screen, findings(), shows_all, lambda wanted: excerpts(batch, wanted))
    else:
        files = [name for name, _ in batch.listing]
        _write_for_machines(form, write, findings(), files, session.failures, selection)
    tally = ", ".join(counted(severities[s], s) for s in (ERROR, WARNING, NOTE) if severities[s])
    checked = len(batch.listing) - len({failure.file for failure in session.failures})
    if checked > 0 or tally:
        session.messages.summary(
            f"{counted(max(checked, 0), 'file')} checked: {tally or 'no findings'}"
        )
    session.discards_output = forwards and session.has_check_failed


def _write_for_machines(
    form: str,
    write: Callable[[bytes], None],
    findings: Iterable[Record],
    files: list[str],
    failures: list[GaslibError],
    selection: Selection,
) -> None:
    if form == "jsonl":
        for finding in findings:
            write(json_line(finding))
        return
    from .._writing import ci_formats

    if form == "github":
        for finding in findings:
            write(ci_formats.github_annotation(finding))
    elif form == "junit":
        write(ci_formats.junit(files, list(findings), failures, selection))
    else:
        write(ci_formats.sarif(list(findings), failures, __version__))
