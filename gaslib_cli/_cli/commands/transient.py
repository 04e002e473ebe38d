import os

import click

from ..._api.loading.problems import Problems
from ..._data.records.results import FAILED, FEASIBLE, VIOLATED
from ..._errors import missing_extra
from ..._files.writing.json_lines import json_line
from ..._physics.problems.assumptions import TRANSIENT, GivenAssumptions
from ..running import model_options, options
from ..running.command import STANDARD, Shared, command
from ..running.run import Run
from ..running.verdict_report import VerdictReport


@command(
    "transient",
    examples=[
        (
            "Follow a day with a peak in the morning.",
            "gaslib transient demo/ --scenario winter --schedule demo/day.csv \\\n"
            "  > day.jsonl || echo a limit is violated",
        ),
        (
            "Make a table of time by node, and a picture.",
            "gaslib to-csv --wide --field pressure day.jsonl -o pressures.csv\n"
            "gaslib plot demo/ day.jsonl --id city --id village -o day.svg",
        ),
    ],
    fails_if="A limit is violated at some time, or the pressure collapses.",
    memory="It holds the schedule and one state, however long the run is.",
)
@options.inputs
@click.option(
    "--schedule",
    type=options.PATH,
    metavar="FILE",
    required=True,
    help="A table with a column time and a column for each id, whose cells are as for --set; or "
    "the JSON of the TRR 154. It overrides the other settings.",
)
@model_options.settings
@click.option("--until", metavar="TIME", help="Such as 36h. By default the end of the schedule.")
@click.option("--step", metavar="TIME", help="The length of a step. The default is 60s.")
@click.option("--every", metavar="TIME", help="How often a state is written. The default is 15min.")
@click.option("--cell-length", metavar="LENGTH", help="Of the longest cell. The default is 5km.")
@options.answer_units("text")
@options.scenario
@options.time
@model_options.assumptions(TRANSIENT)
@options.net
@options.report()
@click.option(
    "--time-zone",
    metavar="ZONE",
    help="That of the dates in the schedule that have none, such as Europe/Berlin or UTC. It is "
    "needed if the clocks may change during the run.",
)
@options.tables
@options.common
def transient(
    shared: Shared,
    schedule: str,
    given: dict[str, str],
    settings_file: str | None,
    scenario: list[str],
    assumptions: GivenAssumptions,
    **resolution: str | None,
) -> None:
    """Compute pressures, flows and linepack over time, for a schedule of settings.

    The run starts from the stationary state at time 0. Numbers are linear between the rows of the
    schedule, and modes switch at their row. It writes the states, then one finding for each limit
    that is broken, and then the verdict. This needs the solve extra.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small for threads
    try:
        from ..._api.simulating import SimulationBatch
        from ..._solvers.simulating.transient_run import Resolution
    except ImportError:
        raise missing_extra("transient", "SciPy", "solve") from None
    if [schedule, settings_file, *(shared.inputs or [STANDARD])].count(STANDARD) > 1:
        raise click.UsageError("standard input can be read only once")
    chosen = Resolution.of(**resolution)
    with Run.reporting(shared) as run:
        library = run.library(run.inputs.batch(reports=not settings_file))
        problems = Problems(run.inputs, library, assumptions, scenario)
        problems.take_lone_nets()
        batch = SimulationBatch(run, problems, library.sources, given, settings_file)
        report = VerdictReport(run, problems)
        for records in batch.over_time(schedule, chosen):
            if isinstance(records, list):
                report.add_run(records[-1], records[:-1])
            elif not run.is_text:
                run.output.write(b"".join(map(json_line, records)))
        report.finish((FEASIBLE, VIOLATED, FAILED))
