from ..._api import changes
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite

_TOO_MUCH = "gaslib scale -q --factor 1.2 demo/demo.* demo/summer.scn --out-dir hot\n"


@command(
    "relax",
    examples=[
        (
            "Make an infeasible scenario feasible.",
            _TOO_MUCH + "gaslib solve hot/ -o verdicts.jsonl || echo infeasible\n"
            "gaslib relax hot/ verdicts.jsonl | gaslib solve",
        )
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
    rewrite(shared, changes.relax, {}, needs=("net", "scn"))
