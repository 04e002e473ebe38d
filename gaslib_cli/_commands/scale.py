from collections.abc import Iterable

import click

from .._errors import Notice
from .._format.quantities import FLOW
from .._inputs.source import Source
from .._instance.network import FLOW_UNIT
from .._records.blocks import Item
from .._reports.balance import REL_TOL, Criteria
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter, rewriting_run
from .._running.shared import Shared
from .._transforms.scale import SIDES, Scaler, Scaling
from .._units.amounts import parse_amount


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
@options.net
@options.rewriting
@options.common
def scale(
    shared: Shared,
    factor: float | None,
    total: str | None,
    ids: list[str],
    new_id: str | None,
    rebalance: str | None,
    rel_tol: float,
    abs_tol: float,
) -> None:
    """Multiply the flows and powers of scenarios, and leave their pressures alone.

    Files of other types pass through unchanged, unless the output is a single XML file. With
    the net, each component is rebalanced by itself, and a node that is taken past its bounds
    gets a warning.
    """
    if factor is None and not (total or rebalance or new_id):
        raise click.UsageError("give --factor, --rebalance or both; or --total, or --new-id")
    if factor is not None and total:
        raise click.UsageError("give only one of --factor and --total")
    amount = parse_amount(total, FLOW, FLOW_UNIT) if total else None
    criteria = Criteria(rel_tol=rel_tol, abs_tol=abs_tol)
    scaling = Scaling(factor, amount, tuple(ids), rebalance, criteria, new_id)
    with rewriting_run(shared) as run:
        rewriter = Rewriter(run)
        scaler = Scaler(
            scaling,
            lambda error: run.tell(Notice("past bounds", error.cause, error.file, error.line)),
        )
        needs_net = scaling.needs_whole_scenarios or shared.names_net
        library = run.library(run.inputs.batch()) if needs_net else None

        def transform(source: Source, items: Iterable[Item]) -> Iterable[Item]:
            if not library or source.doc != "scn":
                return scaler.stream(items)
            return scaler.with_net(
                items, library.optional_network(source.name, "its bounds are not checked")
            )

        sources = rewriter.scenarios_if_one_file(library.sources if library else rewriter.sources())
        rewriter.write(transform, sources, in_blocks=not library)
        run.jobs.require("scn")
