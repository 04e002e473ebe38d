"""A run of validate or verify: from a batch to its report and its baseline."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import click

from ..._api.checking.across import is_marker
from ..._api.checking.selection import Baseline, Selection
from ..._api.checking.validation import Validation
from ..._api.checking.validator import Validator
from ..._data.records import Record
from ..._data.records.rules import ERROR, NOTE, WARNING
from ..._errors import GaslibError, Notice, counted, listed
from ..._files.inputs.batch import is_of_another_program
from ..._files.inputs.source import Source, excerpts
from ..._files.writing.json_lines import json_line, json_lines
from ..._tools.rules.registry import CATEGORY, RULES
from ..._version import VERSION
from .command import Shared
from .messages import Messages
from .options import CI_FORMATS
from .output import Product
from .run import Run, report_format


def report_rules(run: Run, codes: Collection[str], *, in_full: bool) -> None:
    rules = [rule for code, rule in RULES.items() if code in codes]
    if run.is_text:
        from ..._showing.terminal.findings import show_rules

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
        from ..._showing.terminal.findings import show_findings
        from ..._showing.terminal.screen import Screen

        screen = Screen(write, sys.stderr.isatty()) if to_stderr else run.output.screen()
        show_findings(screen, counting(), shows_all, lambda wanted: excerpts(sources, wanted))
    elif form == "jsonl":
        for finding in counting():
            write(json_line(finding))
    else:
        from ..._showing import ci_formats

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


# A run of validate: from a batch to its report, its baseline and its exit code.


class ValidateOptions(NamedTuple):
    """The options of validate, beyond its choice of rules."""

    xsd: str | None
    baseline: str | None
    write_baseline: str | None
    dependents: bool
    pass_through: bool
    shows_all: bool


def validate_batch(shared: Shared, wanted: Selection, gate: ValidateOptions) -> None:
    baseline = gate.baseline
    write_baseline = gate.write_baseline
    pass_through = gate.pass_through
    form = report_format(shared, *CI_FORMATS)
    product = Product.REPORTS if form == "jsonl" else Product.OTHER
    if pass_through:
        form = shared.format_name or (form if form in CI_FORMATS else "text")
        product = Product.RECORDS
    shared = shared._replace(find_net=shared.find_net or gate.dependents)
    if gate.dependents and (foreign := list(filter(is_of_another_program, shared.inputs))):
        Messages(is_quiet=shared.quiet).summary(f"left out, as it is no XML: {listed(foreign)}")
        shared = shared._replace(inputs=tuple(p for p in shared.inputs if p not in foreign))
        if not shared.inputs:
            return
    with Run(shared, product, form, is_check=True) as run:
        run.inputs.protect(baseline)
        known = Baseline.read(baseline) if baseline else None
        known = Baseline.new(write_baseline) if write_baseline else known
        validation = Validation(run, wanted, gate.xsd, known, dependents=gate.dependents)
        validator = validation.validator
        run.jobs.before_fork(validator.preload)

        def stops_pipe(finding: Record) -> bool:
            is_accepted = write_baseline or (known and known.holds(finding))
            return wanted.fails(finding) and not (is_accepted or is_marker(finding))

        found = _findings(run, validation, stops_pipe if pass_through else None)
        tally = report_findings(
            run,
            form,
            validation.reported(found, records_baseline=bool(write_baseline)),
            validator.library.sources,
            wanted.fails,
            to_stderr=pass_through,
            shows_all=gate.shows_all,
        )
        if known:
            tally += _close_baseline(run, known, validator, wanted, is_new=not baseline)
        _sum_up(run, validator, tally)
        if pass_through and run.outcome.exit_code:
            run.output.withhold()


def _findings(
    run: Run, validation: Validation, stops_pipe: Callable[[Record], bool] | None
) -> Iterator[Record]:
    def job(source: Source) -> Iterator[Record | GaslibError | bytes]:
        read: list[bytes] = []
        forward = (lambda item: read.extend(json_lines([item]))) if stops_pipe else None
        found = list(validation.of_file(source, forward))
        failing = [f for f in found if stops_pipe and (isinstance(f, GaslibError) or stops_pipe(f))]
        yield from found  # only now, since their receiver uses up the baseline
        if failing and isinstance(first := failing[0], dict):
            # Ahead of the records, so that it also reaches a stage that stops reading early.
            cause = f"validation failed: [{first['code']}] {first['message']}"
            yield json_line(
                {"kind": "error", "file": first["file"], "message": cause, "line": first["line"]}
            )
        if read:
            yield b"".join(read)

    for item in run.each(job, validation.validator.library.sources):
        if isinstance(item, bytes):
            run.output.write(item)
        elif isinstance(item, dict):
            yield item


def _close_baseline(
    run: Run, baseline: Baseline, validator: Validator, wanted: Selection, *, is_new: bool
) -> str:
    """Gives what the summary says of it."""
    if is_new:
        if run.outcome.exit_code:
            raise GaslibError("not written, as some input could not be read", baseline.path)
        run.output.stage(baseline.path).write(baseline.as_bytes())
        return f" beyond the {baseline.matched:,} recorded in {baseline.path}"
    stale = baseline.stale(
        validator.names - {failure.file for failure in run.outcome.failures}, wanted.codes
    )
    for file, code, _, message in stale:
        cause = f"no longer occurs: {file}: [{code}] {message}"
        run.tell(Notice("stale baseline", cause, baseline.path, label="note"))
    gone = f"; {counted(len(stale), 'entry is', 'entries are')} stale" if stale else ""
    size = baseline.matched + baseline.entries.total()
    return f" beyond the {size:,} in the baseline{gone}"


def _sum_up(run: Run, validator: Validator, tally: str) -> None:
    unread = len({failure.file for failure in run.outcome.failures} & validator.names)
    checked = len(validator.library.sources) - unread
    rest = f"; {counted(unread, 'file')} could not be read" if unread else ""
    if checked > 0:
        run.messages.summary(f"{counted(checked, 'file')} checked: {tally}{rest}")
