from typing import Any

import click

from .._rules.registry import CATEGORIES, RULES
from .._rules.selection import codes_of, find_config, selection
from .._rules.validator import Validator
from .._rules.xsd import Schemas
from .._running import options
from .._running.command import command
from .._running.findings import CI_FORMATS, report_findings, report_rules
from .._running.session import Session

_complete_codes = options.completing(lambda: (*RULES, *CATEGORIES))


@command(
    "validate",
    examples=[
        ("Check an instance.", "gaslib validate demo/"),
        ("In a GitHub workflow.", "gaslib validate --strict --format github demo/"),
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
@options.net
@click.option("--all", "shows_all", is_flag=True, help="As text, do not fold repeats.")
@options.report(*CI_FORMATS)
@options.common
def validate(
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
    shows_all: bool,
    **shared: Any,
) -> None:
    """Find faults in structure, references, physics, topology and scenarios, with file and line.

    An error means that the data cannot be used as written. A warning means that it is readable,
    but off-spec or suspect. Files given together are checked against each other.
    """
    if list_rules or explain:
        with Session(["-"], format_name=shared["format_name"], output=shared["output"]) as session:
            report_rules(session, codes_of([explain] if explain else RULES), in_full=bool(explain))
        return
    wanted = selection(
        select, ignore, per_path_ignore, strict, None if no_config else config or find_config()
    )
    with Session(**shared) as session:
        batch = session.batch()
        validator = Validator(
            session.options, session.instances(batch, quietly=True), Schemas(xsd) if xsd else None
        )
        report_findings(
            session, validator, batch, wanted, forwards=pass_through, shows_all=shows_all
        )
