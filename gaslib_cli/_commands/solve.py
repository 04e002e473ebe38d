import os
from collections import Counter
from contextlib import ExitStack, closing

import click

from .._errors import GaslibError, missing_extra, shared_prefix
from .._inputs.files import identity
from .._loading.problems import Problems
from .._physics.problem import Assumptions
from .._records.verdicts import FEASIBLE, STATUSES
from .._running import modelling, options
from .._running.command import command
from .._running.journal import Journal
from .._running.run import Run
from .._running.shared import Shared
from .._writing.json_lines import json_line


@command(
    "solve",
    examples=[
        ("Can these be transported?", "gaslib solve demo/"),
        (
            "And a tenth more in summer?",
            "gaslib scale --factor 1.1 demo/demo.* demo/summer.scn | gaslib solve",
        ),
        (
            "Draw the answer.",
            "gaslib solve --states --scenario winter demo/ |\n"
            "  gaslib plot demo/demo.net - -o state.svg",
        ),
        ("A long batch that can be interrupted.", "gaslib solve --resume verdicts.jsonl demo/"),
    ],
    fails_if="A scenario is infeasible or undecided.",
    memory="One process for each scenario at work: under 200 MB for GasLib-582, and under 1 GB "
    "for GasLib-4197.",
)
@options.inputs
@click.option(
    "--time-limit",
    type=options.Number(may_be_zero=False),
    default=60,
    metavar="SECONDS",
    help="For each scenario; by default 60.",
)
@click.option("--states", is_flag=True, help="After each feasible verdict, write its state.")
@click.option(
    "--resume",
    type=click.Path(dir_okay=False, readable=False),
    metavar="FILE",
    help="Add each verdict to FILE, and take over those that it has for the same question.",
)
@options.scenario
@modelling.assumptions
@options.net
@options.report()
@options.common
def solve(
    shared: Shared,
    time_limit: float,
    states: bool,
    resume: str | None,
    scenario: str | None,
    assumptions: Assumptions,
) -> None:
    """Decide whether each scenario can be transported, on the model that to-model writes.

    A scenario is feasible only with a state that verify's checks accept, and infeasible only with
    a proof. Otherwise it is undecided. This needs the solve extra.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process already
    try:
        from .._running.solving import Solving
    except ImportError:
        raise missing_extra("solve", "HiGHS and SCIP", "solve") from None
    if states and shared.format_name == "text":
        raise click.UsageError("--states writes records; leave out --format text")
    statuses: Counter[str] = Counter()
    with (
        Run.reporting(shared._replace(format_name="jsonl") if states else shared) as run,
        ExitStack() as stack,
    ):
        journal = stack.enter_context(closing(_journal(resume, shared))) if resume else None
        problems = Problems(run.inputs, run.library(run.inputs.batch()), assumptions, scenario)
        problems.tell_unusable()
        if not problems.files and not run.outcome.failures:
            raise GaslibError("the input has no scn file")
        solving = Solving(run, time_limit, journal, with_states=states)
        screen = run.output.screen() if run.is_text else None
        prefix = shared_prefix(source.name for source in problems.files)
        for verdict, state in stack.enter_context(closing(solving.results(problems))):
            statuses[verdict["status"]] += 1
            if screen:
                from .._terminal.verdicts import show_verdict

                show_verdict(screen, verdict, prefix)
            else:
                run.output.write(json_line(verdict) + state)
        if solving.resumed:
            run.messages.summary(f"{solving.resumed:,} taken over from {resume}")
        run.messages.tally(statuses, STATUSES, "scenario")
        run.outcome.check(statuses[FEASIBLE] == statuses.total())


def _journal(path: str, shared: Shared) -> Journal:
    is_output = identity(path) is not None and identity(path) == identity(shared.output or 1)
    if is_output or os.path.realpath(path) == os.path.realpath(shared.output or os.devnull):
        raise click.UsageError("--resume keeps its own file; write the output elsewhere")
    return Journal(path, is_dry=shared.dry_run)
