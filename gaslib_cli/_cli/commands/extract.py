from typing import Any

import click

from ..._api import changes
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite


@command(
    "extract",
    examples=[
        (
            "Take all that is within two arcs of a node.",
            "gaslib extract --id fork --hops 2 demo/ --out-dir near",
        ),
        (
            "Take what lies behind a pipe, with the flows of the solved scenarios.",
            "gaslib solve --states demo/ |\n"
            "  gaslib extract --id city --cut spur demo/ - --out-dir town",
        ),
    ],
    memory="It holds one file at a time, its net, and the flows of the part in each scenario.",
)
@options.inputs
@options.node_ids("A node that the part must hold")
@click.option(
    "--hops",
    type=click.IntRange(0),
    metavar="N",
    help="Also take all nodes within N arcs of them. The default is 0, or 1 for a single node. "
    "With --cut, it is as far as the net reaches.",
)
@click.option(
    "--cut",
    multiple=True,
    metavar="ARC",
    callback=options.comma_list,
    help="Remove this arc, and take the parts that hold the nodes. Repeat it, or use commas.",
)
@options.scenario
@options.net
@options.records_or_xml
@options.out_dir()
@options.tables
@options.common
def extract(shared: Shared, **choice: Any) -> None:
    """Write a part of an instance as an instance of its own, with all the files that come with it.

    A node at which arcs were cut becomes a source or a sink. If the state of a scenario is among
    the inputs, that node is nominated with what the arcs carried, so the part balances. Otherwise
    its flow is left open within their bounds. Comments say where things came from.
    """
    rewrite(shared, changes.extract, choice)
