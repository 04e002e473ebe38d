from functools import cache, partial

import click

from ..._tools.rules.completion_words import WORDS
from ..running import options
from ..running.command import Shared, command

_complete_codes = options.completing(lambda: WORDS)


@command(
    "validate",
    examples=[
        ("Check an instance.", "gaslib validate demo/"),
        ("Annotate a pull request on GitHub.", "gaslib validate --strict --format github demo/"),
        (
            "Accept today's findings, and fail only on new ones.",
            "gaslib validate --write-baseline known.json demo/",
        ),
        (
            "Convert a file only if it passes the checks.",
            "gaslib validate --pass-through demo/demo.net | gaslib stats",
        ),
        ("Explain a code.", "gaslib validate --explain unknown-node"),
    ],
    fails_if="There is an error, or with --strict a warning.",
    memory="It holds a few kB for each node and arc of a net, and one scenario at a time.",
)
@options.inputs
@click.option("--strict/--no-strict", default=None, help="Fail on warnings too.")
@click.option(
    "--select",
    multiple=True,
    metavar="CODES",
    shell_complete=_complete_codes,
    help="Check only these rules or categories. Separate them with commas.",
)
@click.option(
    "--ignore",
    multiple=True,
    metavar="CODES",
    shell_complete=_complete_codes,
    help="Do not check these rules or categories.",
)
@click.option(
    "--per-path-ignore",
    multiple=True,
    metavar="PATTERN:CODES",
    help="Do not check these rules in the files that match PATTERN.",
)
@click.option("--list-rules", is_flag=True, help="List the rules and exit.")
@click.option(
    "--explain",
    multiple=True,
    metavar="CODE",
    shell_complete=_complete_codes,
    help="Explain a rule and exit.",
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
@options.all_findings
@options.report(*options.CI_FORMATS)
@options.common
def validate(
    shared: Shared,
    strict: bool | None,
    select: tuple[str, ...],
    ignore: tuple[str, ...],
    per_path_ignore: tuple[str, ...],
    list_rules: bool,
    explain: tuple[str, ...],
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
    # Not at the top, so that help and completion do not wait for all the checks to load.
    from ..._api.checking.selection import codes_of, selection
    from ..._tools.rules.registry import RULES
    from ..running.output import Product
    from ..running.run import Run, configs_of
    from ..running.validating import ValidateOptions, report_rules, validate_batch

    if list_rules or explain:
        # A rule is documentation, so this is text even in a pipe, unless jsonl is asked for.
        product = Product.REPORTS if shared.format_name == "jsonl" else Product.OTHER
        with Run(shared._replace(inputs=("-",)), product) as run:
            report_rules(run, codes_of(explain or RULES), in_full=bool(explain))
        return
    if baseline and write_baseline:
        raise click.UsageError("give only one of --baseline and --write-baseline")
    configs = configs_of(shared)
    config = configs.of_all(shared.inputs)
    baseline = baseline or (None if write_baseline else config.baseline)
    with_config = cache(partial(selection, select, ignore, per_path_ignore, strict))
    wanted = with_config(config)._replace(of_file=lambda file: with_config(configs.of(file)))
    wanted.require_rules(has_schemas=bool(xsd))
    gate = ValidateOptions(xsd, baseline, write_baseline, dependents, pass_through, shows_all)
    validate_batch(shared, wanted, gate)
