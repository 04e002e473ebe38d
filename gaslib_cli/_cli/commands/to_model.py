import os
import re
from collections.abc import Callable, Iterator

import click

from ..._api.loading.problems import Problems
from ..._errors import GaslibError, counted, missing_extra
from ..._files.inputs.source import Source
from ..._files.writing.json_lines import json_lines
from ..._physics.problems.assumptions import TO_MODEL, GivenAssumptions
from ..._physics.problems.problem import Problem
from ..._physics.states.records import law_records
from ..running import model_options, options
from ..running.command import Shared, command
from ..running.options import ending_of, format_by_ending
from ..running.output import Companion, NewFile, Part
from ..running.run import Run

_FORMATS = {"gams": ".gms", "nl": ".nl", "jsonl": ".jsonl"}
#: From a problem to its files, by their endings.
_Writer = Callable[[Problem], dict[str, bytes]]


@command(
    "to-model",
    examples=[
        ("Write one scenario for GAMS.", "gaslib to-model --scenario winter demo/ -o winter.gms"),
        (
            "Write all scenarios for SCIP, Ipopt or JuMP.",
            "gaslib to-model --format nl demo/ --out-dir models",
        ),
        (
            "Show only the coefficients of the laws.",
            "gaslib to-model --format jsonl demo/ | gaslib to-csv",
        ),
    ],
    memory="Each process holds one model at a time, which takes about 200 MB for GasLib-4197.",
)
@options.inputs
@click.option(
    "--format",
    "format_name",
    type=options.Choice(list(_FORMATS)),
    help="By default, the ending of the -o file decides. Without one, it is gams.",
)
@options.scenario
@model_options.objective
@model_options.assumptions(TO_MODEL)
@options.net
@options.of_exports
def to_model(
    shared: Shared, scenario: list[str], assumptions: GivenAssumptions, objective: str | None
) -> None:
    """Write the mixed-integer nonlinear model that asks whether a scenario can be transported.

    It has the official physics. GAMS and nl files need the model extra. Beside an nl file come a
    .row and a .col file with its names. JSON Lines give each arc's coefficients, and need no
    extra. Without a scenario, any flows within the net's bounds are allowed.
    """
    ending = ending_of(shared.output)
    form = shared.format_name or format_by_ending(shared.output, _FORMATS) or "gams"
    write = _writer(form, objective)

    def job(source: Source) -> Iterator[Part]:
        of_file = list(problems.of(source))
        for number, problem in enumerate(of_file, 1):
            stem = os.path.splitext(source.relative)[0]
            if len(of_file) > 1:
                stem += f"-{number}-{re.sub(r'[^A-Za-z0-9_]', '_', problem.scenario.id)[:80]}"
            for suffix, data in write(problem).items():
                if shared.out_dir or suffix == _FORMATS[form]:
                    yield from (NewFile(stem + suffix), data)
                elif shared.output and ending == _FORMATS[form]:
                    yield Companion(os.path.splitext(shared.output)[0] + suffix, data)

    with Run.reporting(shared, form) as run:
        library = run.library(run.inputs.batch())
        problems = Problems(run.inputs, library, assumptions, scenario)
        problems.take_lone_nets()
        sources = problems.files
        if len(sources) > 1 and form != "jsonl" and not shared.out_dir:
            cause = f"the input makes {counted(len(sources), 'model')}"
            raise GaslibError(f"{cause}; pick one with --scenario, or use --out-dir")
        run.messages.expect(len(sources))
        results = run.jobs.results(job, sources, is_slow=True)
        run.output.write_files(results, may_join=form == "jsonl")


def _writer(form: str, objective: str | None) -> _Writer:
    if form == "jsonl":
        if objective:
            raise click.UsageError("JSON Lines have no objective; use --format gams or nl")
        return lambda problem: {".jsonl": b"".join(json_lines(law_records(problem)))}
    try:
        from ..._solvers.pyomo_model import gams, nl
    except ImportError:
        raise missing_extra(f"to-model --format {form}", "Pyomo", "model") from None
    if form == "nl":
        return lambda problem: nl(problem, objective)
    return lambda problem: {".gms": gams(problem, objective)}
