import os

import click

from ..._api.loading.problems import Problems
from ..._data.records.results import FAILED, FEASIBLE, VIOLATED
from ..._errors import missing_extra
from ..._files.writing.json_lines import json_lines
from ..._physics.problems.assumptions import SIMULATE, GivenAssumptions
from ..running import model_options, options
from ..running.command import STANDARD, Shared, command
from ..running.run import Run
from ..running.verdict_report import VerdictReport


@command(
    "simulate",
    examples=[
        (
            "Set a few things, and leave the rest open.",
            "gaslib simulate --scenario summer demo/ \\\n"
            "  --set terminal=60bar --set city_gate=15bar \\\n"
            "  --set injection=0.5 || echo a limit is violated",
        ),
        (
            "Does a plan still work if the flows vary by 2 %?",
            "gaslib solve --states --scenario winter demo/ > plan.jsonl\n"
            "gaslib sample --count 20 --spread 0.02 demo/demo.* demo/winter.scn |\n"
            "  gaslib simulate --settings plan.jsonl > day.jsonl ||\n"
            "  echo some samples violate a limit",
        ),
    ],
    fails_if="A state violates a limit, or there is no state.",
    memory="It holds one scenario at a time. A net of 40,000 nodes takes under 500 MB.",
)
@options.inputs
@model_options.settings
@options.answer_units("text")
@options.scenario
@options.time
@model_options.assumptions(SIMULATE)
@options.net
@options.report()
@options.tables
@options.common
def simulate(
    shared: Shared,
    given: dict[str, str],
    settings_file: str | None,
    scenario: list[str],
    assumptions: GivenAssumptions,
) -> None:
    """Compute the pressures and flows of each scenario for given settings.

    Each connected part needs one set pressure, and that node takes up any imbalance. Without a
    setting, valves are open, and stations and regulators let gas pass freely. Bounds do not
    restrict a simulation: each limit that the state violates becomes a finding. This needs the
    solve extra.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small for threads
    try:
        from ..._api.simulating import SimulationBatch
    except ImportError:
        raise missing_extra("simulate", "SciPy", "solve") from None
    if settings_file == STANDARD and STANDARD in (shared.inputs or [STANDARD]):
        raise click.UsageError("standard input can be read only once")
    with Run.reporting(shared) as run:
        library = run.library(run.inputs.batch(reports=not settings_file))
        problems = Problems(run.inputs, library, assumptions, scenario)
        problems.take_lone_nets()
        batch = SimulationBatch(run, problems, library.sources, given, settings_file)
        report = VerdictReport(run, problems)
        for verdict, *records in batch.stationary():
            report.add(verdict, b"".join(json_lines(records)))
        report.finish((FEASIBLE, VIOLATED, FAILED))
