from typing import Any

import click

from ..._api import reporting
from ..._tools.reports.distributions import FIGURES
from ..running import options
from ..running.command import Shared, command
from ..running.run import Run


@command(
    "stats",
    examples=[
        ("Describe a network.", "gaslib stats demo/demo.net"),
        ("Show how each node's flow varies over all scenarios.", "gaslib stats --by id demo/*.scn"),
        ("Which exits vary most?", "gaslib stats --by id --of exit --sort stdev --top 3 demo/"),
    ],
    memory="It keeps eight bytes for each value, because medians are exact. Sorting the largest "
    "distribution takes about five times that.",
)
@options.inputs
@click.option(
    "--by",
    type=options.Choice(["kind", "id", "file"]),
    default="kind",
    help="Give figures for each kind (default), for each id of each net, or for each kind in "
    "each file. Beside scenarios or states, the "
    "elements of a net come by id only with --of.",
)
@click.option(
    "--of",
    "kinds",
    multiple=True,
    metavar="KIND",
    callback=options.comma_list,
    shell_complete=options.completing(options.record_kinds),
    help="Show only this kind, such as pipe, entry or exit.",
)
@click.option(
    "--field",
    "fields",
    multiple=True,
    metavar="FIELD",
    callback=options.comma_list,
    shell_complete=options.completing(options.field_names),
    help="Show only this field, such as flow or length.",
)
@options.ranking(FIGURES, " of each field")
@options.shows_all("show every field and every node")
@options.scenario
@options.report()
@options.tables
@options.common
def stats(shared: Shared, shows_all: bool, **choice: Any) -> None:
    """Describe each net's topology, and the distribution of every quantity by kind of element.

    Values from all inputs are combined, in their own unit if they agree on one and else in
    GasLib's usual one. Scenarios add their total supply and demand, and states their
    pressures, flows and machines.
    """

    is_ranked = bool(choice["sort"] or choice["top"])
    with Run.reporting(shared) as run:
        if run.is_text:
            from ..._showing.terminal.reports import show_stats

            run.on_reports = lambda reports: show_stats(
                run.output.screen(),
                list(reports),
                all_fields=shows_all or is_ranked or bool(choice["kinds"] or choice["fields"]),
                all_nodes=shows_all or is_ranked,
            )
        reporting.stats(run, **choice)
