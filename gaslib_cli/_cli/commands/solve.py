import os
import re
import sys
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

import click

from ..._api.loading.problems import Problems
from ..._data.records.results import STATUSES
from ..._errors import Notice, missing_extra, quoted
from ..._files.inputs.files import identity
from ..._physics.problems.assumptions import SOLVE, GivenAssumptions
from ..batch.journal import Journal
from ..running import model_options, options
from ..running.command import Shared, command
from ..running.options import format_by_ending
from ..running.run import Run
from ..running.verdict_report import VerdictReport

if TYPE_CHECKING:
    from ..batch.solve_batch import SolverPool


def _shard(_context: click.Context, _parameter: click.Parameter, text: str | None) -> slice:
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", "1/1" if text is None else text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise click.BadParameter(
            f"{quoted(text)} is not of the form I/N with I from 1 to N, as in 2/8"
        )
    return slice(int(match[1]) - 1, None, int(match[2]))


@command(
    "solve",
    examples=[
        ("Can these be transported?", "gaslib solve demo/"),
        (
            "Can a tenth more be transported in summer?",
            "gaslib scale --factor 1.1 demo/demo.* demo/summer.scn | gaslib solve",
        ),
        (
            "Draw the answer.",
            "gaslib solve --states --scenario winter demo/ |\n"
            "  gaslib plot demo/demo.net - -o state.svg",
        ),
        ("How much more fits?", "gaslib solve --maximize factor --scenario summer demo/"),
        (
            "How much can one exit take?",
            "gaslib solve --maximize flow --id plant --scenario summer demo/",
        ),
        (
            "How much has to be cut if a pipe fails?",
            "gaslib solve --set spur=closed --minimize curtailment demo/ || echo cut",
        ),
        (
            "Find the state that burns the least fuel.",
            "gaslib solve --minimize fuel --scenario winter demo/",
        ),
        (
            "Run a long batch that you can interrupt and continue.",
            "gaslib solve --resume verdicts.jsonl demo/",
        ),
    ],
    fails_if="A scenario is infeasible or undecided.",
    memory="There is one process for each core: under 200 MB for GasLib-582, and under 1 GB "
    "for GasLib-4197.",
)
@options.inputs
@click.option(
    "--time-limit",
    type=options.Number(unit="s", may_be_zero=False, may_be_infinite=True),
    metavar="SECONDS",
    help="The time for each scenario. The default is 60, and inf means no limit. Without this "
    "option, a curtailment also ends when it no longer improves.",
)
@click.option(
    "--states",
    is_flag=True,
    help="After each feasible verdict, write its state and machines. In a pipe, this writes JSON "
    "Lines even if $GASLIB_FORMAT is text; only --format text changes that.",
)
@click.option(
    "--status-only",
    is_flag=True,
    help="Stop as soon as the status is known. This is faster, but an infeasible verdict has no "
    "limits, and more stations may run than are needed.",
)
@click.option(
    "--resume",
    type=click.Path(dir_okay=False, readable=False),
    metavar="FILE",
    help="Add each verdict to FILE, and do not solve again what FILE already answers.",
)
@click.option(
    "--shard",
    metavar="I/N",
    callback=_shard,
    help="Solve only the I-th of every N scenario files, for job arrays. I counts from 1.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Solve on the Dask cluster with this scheduler. This needs the cluster extra.",
)
@options.answer_units("text")
@options.scenario
@model_options.objective
@model_options.assumptions(SOLVE)
@options.net
@options.report()
@options.common
def solve(
    shared: Shared,
    time_limit: float | None,
    states: bool,
    status_only: bool,
    resume: str | None,
    shard: slice,
    scheduler: str | None,
    scenario: list[str],
    objective: str | None,
    assumptions: GivenAssumptions,
) -> None:
    """Decide whether each scenario can be transported.

    A scenario is feasible only if there is a state that verify accepts, and infeasible only if
    there is a proof. Otherwise it is undecided. An infeasible verdict names its cause, and limits
    that gaslib relax can move. For a net alone, any flows within its bounds are allowed.
    This needs the solve extra.
    """

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process already
    try:
        from ..._solvers.deciding.tasks import Question
        from ..batch.solve_batch import Solving
    except ImportError:
        raise missing_extra("solve", "HiGHS and SCIP", "solve") from None
    question = Question(
        assumptions.completed(), objective, time_limit, states, status_only
    ).checked()
    is_chosen = shared.format_name or format_by_ending(shared.output, ["text"])
    if states and not is_chosen and not (sys.stdout and sys.stdout.isatty()):
        shared = shared._replace(format_name="jsonl")
    with Run.reporting(shared) as run, ExitStack() as stack:
        journal = stack.enter_context(closing(_journal(resume, run))) if resume else None
        pool = stack.enter_context(closing(_pool(run, scheduler)))
        problems = Problems(run.inputs, run.library(run.inputs.batch()), assumptions, scenario)
        problems.take_lone_nets()
        problems.files = problems.files[shard]
        solving = Solving(run, question, pool, journal)
        report = VerdictReport(run, problems)
        for verdict, state in solving.results(problems):
            report.add(verdict, state)
        if solving.resumed:
            run.messages.summary(f"{solving.resumed:,} taken over from {resume}")
        report.finish(STATUSES)


def _pool(run: Run, scheduler: str | None) -> "SolverPool":
    if scheduler is None:
        from ..batch.solve_batch import LocalPool
        from ..running.jobs import core_count

        return LocalPool(run.shared.jobs or core_count())
    try:
        from ..batch.cluster import ClusterPool
    except ImportError:
        raise missing_extra("--scheduler", "Dask", "cluster") from None
    pool = ClusterPool(scheduler)
    if not pool.has_workers:
        run.tell(Notice("no workers", f"{scheduler} has no workers yet; solve waits for them"))
    return pool


def _journal(path: str, run: Run) -> Journal:
    shared = run.shared
    is_output = identity(path) is not None and identity(path) == identity(shared.output or 1)
    if is_output or os.path.realpath(path) == os.path.realpath(shared.output or os.devnull):
        raise click.UsageError("--resume keeps its own file; write the output elsewhere")
    return Journal(path, run.tell, is_dry=shared.dry_run)
