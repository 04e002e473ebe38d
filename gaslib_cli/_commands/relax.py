import click

from .._errors import GaslibError, counted
from .._loading.relaxing import Relaxing
from .._loading.states import States
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter, rewriting_run
from .._running.shared import Shared

_TOO_MUCH = "gaslib scale -q --factor 1.2 demo/demo.* demo/summer.scn --out-dir hot\n"


@command(
    "relax",
    examples=[
        (
            "Make an infeasible scenario feasible.",
            _TOO_MUCH + "gaslib solve hot/ -o verdicts.jsonl || echo infeasible\n"
            "gaslib relax hot/ verdicts.jsonl | gaslib solve",
        ),
    ],
    memory="It holds all verdicts, and one file at a time.",
)
@options.inputs
@options.rewriting
@options.common
def relax(shared: Shared) -> None:
    """Move the limits that infeasible verdicts name, and write the changed instance.

    Give the files of the instance together with the verdicts of gaslib solve. If several verdicts
    move one limit of the net, the largest move counts. All other values stay as they are.
    """
    with rewriting_run(shared) as run:
        library = run.library(run.inputs.batch(reports=True))
        verdicts = States(run.inputs, library.sources).verdicts
        sources = [source for source in library.sources if source.doc or not source.items]
        if not verdicts and not any(source.error for source in sources):
            raise GaslibError("the input has no verdicts; pipe in the output of gaslib solve")
        if not sources:
            raise click.UsageError("give the files of the instance too, as in: gaslib relax day/ -")
        relaxing = Relaxing(library, verdicts, run.tell)
        rewriter = Rewriter(run)
        rewriter.write(
            relaxing.transform,
            sources,
            keeps_layout=lambda each: (
                not relaxing.adds_elements(each, lambda: run.inputs.records(each))
            ),
            in_blocks=False,
        )
        run.jobs.require("net", "scn")
        if not run.outcome.failures:
            run.messages.summary(f"{counted(relaxing.count, 'limit')} moved")
