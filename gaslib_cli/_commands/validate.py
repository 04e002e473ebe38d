from collections.abc import Callable, Iterator

import click

from .._checking.across import folded, is_marker, with_duplicates
from .._checking.baseline import Baseline
from .._checking.selection import Selection, codes_of, find_config, selection
from .._checking.validator import Validator
from .._checking.xsd import Schemas
from .._errors import GaslibError, Notice, counted
from .._inputs.source import Source
from .._records import Record
from .._rules.registry import CATEGORIES, RULES
from .._running import options
from .._running.command import command
from .._running.findings import CI_FORMATS, report_findings, report_rules
from .._running.guard import Product
from .._running.run import Run, report_format
from .._running.shared import Shared
from .._writing.json_lines import json_line, json_lines

_complete_codes = options.completing(lambda: (*RULES, *CATEGORIES))


@command(
    "validate",
    examples=[
        ("Check an instance.", "gaslib validate demo/"),
        ("In a GitHub workflow.", "gaslib validate --strict --format github demo/"),
        ("Accept what is wrong today.", "gaslib validate --write-baseline known.json demo/"),
        ("As a gate.", "gaslib validate --pass-through demo/demo.net | gaslib stats"),
        ("What a code means.", "gaslib validate --explain unknown-node"),
    ],
    fails_if="There is an error, or with --strict a warning.",
    memory="About 1 kB for each node and arc of a net, and one scenario at a time.",
)
@options.inputs
@click.option("--strict/--no-strict", default=None, help="Fail on warnings too.")
@click.option(
    "--select",
    multiple=True,
    metavar="CODES",
    shell_complete=_complete_codes,
    help="Only these rules or categories, with commas between.",
)
@click.option(
    "--ignore",
    multiple=True,
    metavar="CODES",
    shell_complete=_complete_codes,
    help="Not these rules or categories.",
)
@click.option(
    "--per-path-ignore",
    multiple=True,
    metavar="PATTERN:CODES",
    help="Not these in the files that match PATTERN.",
)
@click.option(
    "--config",
    type=options.PATH,
    metavar="FILE",
    help="By default the nearest gaslib.toml, .gaslib.toml or pyproject.toml.",
)
@click.option("--no-config", is_flag=True, help="Read no config file.")
@click.option("--list-rules", is_flag=True, help="List the rules and exit.")
@click.option(
    "--explain", metavar="CODE", shell_complete=_complete_codes, help="Explain a rule and exit."
)
@click.option(
    "--pass-through", is_flag=True, help="Write the records to stdout, and findings to stderr."
)
@click.option(
    "--xsd",
    type=click.Path(exists=True, file_okay=False),
    metavar="DIR",
    help="Also check against your copy of the official schemas.",
)
@click.option(
    "--baseline",
    type=options.PATH,
    metavar="FILE",
    help="Report only findings that are not in FILE.",
)
@click.option(
    "--write-baseline",
    type=options.PATH,
    metavar="FILE",
    help="Accept today's findings, and record them in FILE.",
)
@options.net
@click.option(
    "--dependents",
    is_flag=True,
    help="For a net, cs or cdf file, also check the other files of its instance on disk.",
)
@click.option("--all", "shows_all", is_flag=True, help="As text, do not fold repeats.")
@options.report(*CI_FORMATS)
@options.common
def validate(
    shared: Shared,
    strict: bool | None,
    select: tuple[str, ...],
    ignore: tuple[str, ...],
    per_path_ignore: tuple[str, ...],
    config: str | None,
    no_config: bool,
    list_rules: bool,
    explain: str | None,
    pass_through: bool,
    xsd: str | None,
    baseline: str | None,
    write_baseline: str | None,
    dependents: bool,
    shows_all: bool,
) -> None:
    """Find faults in structure, references, physics, topology and scenarios, with file and line.

    An error means that the data cannot be used as written. A warning means that it is readable,
    but off-spec or suspect. Files given together are checked against each other.
    """
    if list_rules or explain:
        # A rule is documentation, so this is text even in a pipe, unless jsonl is asked for.
        product = Product.REPORTS if shared.format_name == "jsonl" else Product.OTHER
        with Run(shared._replace(inputs=("-",)), product) as run:
            report_rules(run, codes_of([explain] if explain else RULES), in_full=bool(explain))
        return
    if baseline and write_baseline:
        raise click.UsageError("give only one of --baseline and --write-baseline")
    config = None if no_config else config or find_config()
    wanted = selection(select, ignore, per_path_ignore, strict, config)
    wanted.require_rules(has_schemas=bool(xsd))
    form = report_format(shared, *CI_FORMATS)
    product = Product.REPORTS if form == "jsonl" else Product.OTHER
    if pass_through:
        form, product = (
            shared.format_name or (form if form in CI_FORMATS else "text"),
            Product.RECORDS,
        )
    shared = shared._replace(find_net=shared.find_net or dependents)
    with Run(shared, product, wanted.excluded) as run:
        run.inputs.protect(config)
        run.inputs.protect(baseline)
        known = Baseline.read(baseline) if baseline else write_baseline and Baseline(write_baseline)
        batch = run.inputs.batch()
        if dependents:
            batch.extend(run.inputs.dependents(batch.survey()))
        library = run.library(batch, quietly=True)
        validator = Validator(run.inputs.options, library, Schemas(xsd) if xsd else None)
        run.jobs.before_fork(validator.preload)

        def stops_pipe(finding: Record) -> bool:
            is_accepted = write_baseline or (known and known.holds(finding))
            return wanted.fails(finding) and not (is_accepted or is_marker(finding))

        found = _findings(run, validator, wanted, stops_pipe if pass_through else None)
        findings: Iterator[Record] = filter(wanted.wants, with_duplicates(found))
        if known:
            findings = known.new_among(findings) if baseline else known.recording(findings)
        tally = report_findings(
            run,
            form,
            folded(findings),
            library.sources,
            wanted.fails,
            to_stderr=pass_through,
            shows_all=shows_all,
        )
        if known:
            tally += _close_baseline(run, known, validator, wanted, is_new=not baseline)
        _sum_up(run, validator, tally)
        if pass_through and run.outcome.exit_code:
            run.output.withhold()


def _findings(
    run: Run, validator: Validator, wanted: Selection, stops_pipe: Callable[[Record], bool] | None
) -> Iterator[Record]:
    def job(source: Source) -> Iterator[Record | GaslibError | bytes]:
        read: list[bytes] = []
        forward = (lambda item: read.extend(json_lines([item]))) if stops_pipe else None
        found = list(wanted.among(validator.findings(source, forward)))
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

    for item in run.jobs.run(job, validator.library.sources):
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
    return f" beyond the {baseline.matched:,} in the baseline{gone}"


def _sum_up(run: Run, validator: Validator, tally: str) -> None:
    unread = len({failure.file for failure in run.outcome.failures} & validator.names)
    checked = len(validator.library.sources) - unread
    rest = f"; {counted(unread, 'file')} could not be read" if unread else ""
    if checked > 0:
        run.messages.summary(f"{counted(checked, 'file')} checked: {tally}{rest}")
