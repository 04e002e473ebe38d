from typing import Any

import click

from ..._api import changes
from ..._tools.reports.balance import REL_TOL
from ..._tools.transforms.scaling import SIDES
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite


@command(
    "scale",
    examples=[
        ("Take 95 % of a nomination.", "gaslib scale --factor 0.95 demo/winter.scn -o mild.scn"),
        (
            "Let the entries meet the demand.",
            "gaslib scale --rebalance entries demo/ --out-dir mended",
        ),
        (
            "Make a new scenario in which one exit takes more.",
            "gaslib scale --id plant --total 280 --rebalance entries \\\n"
            "  --new-id '{}_peak' demo/winter.scn -o peak.scn",
        ),
    ],
    memory="It holds one scenario at a time, and a summary of its net.",
)
@options.inputs
@click.option("--factor", type=options.Number(), help="Multiply every flow and power by this.")
@click.option(
    "--total",
    metavar="AMOUNT",
    help="Scale so that the total supply is this much. Without a unit, it is in 1000 m3/h.",
)
@options.node_ids("Scale only this node, and keep --rebalance away from it")
@click.option("--new-id", metavar="ID", help="Rename each scenario; {} stands for its old id.")
@click.option(
    "--rebalance",
    type=options.Choice(list(SIDES)),
    help="Afterwards, scale the entries or the exits of each unbalanced scenario so that it "
    "balances.",
)
@options.tolerances(REL_TOL, "the larger side, for --rebalance", "1000 m3/h, or in kW for powers")
@options.scenario
@options.of_changes
def scale(shared: Shared, **choice: Any) -> None:
    """Multiply the flows and powers of scenarios, and leave their pressures alone.

    Files of other types pass through unchanged, unless the output is a single XML file. With
    the net, each component is rebalanced by itself, and a node that is taken past its bounds
    gets a warning.
    """
    if all(choice[name] is None for name in ("factor", "total", "rebalance", "new_id")):
        raise click.UsageError("give --factor, --rebalance or both; or --total, or --new-id")
    rewrite(shared, changes.scale, choice, needs=["scn"])
