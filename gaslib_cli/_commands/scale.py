from collections.abc import Iterable
from typing import Any

import click

from .._analysis.balance import REL_TOL, Criteria
from .._analysis.scale import SIDES, Scaler
from .._inputs.source import Source
from .._reading.reader import Notice
from .._records import Record
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter
from .._running.session import Session


@command(
    "scale",
    examples=[
        ("95 % of a nomination.", "gaslib scale --factor 0.95 demo/winter.scn -o mild.scn"),
        (
            "Let the entries meet the demand.",
            "gaslib scale --rebalance entries demo/ --out-dir mended",
        ),
    ],
    memory="One scenario at a time, and a summary of its net.",
)
@options.inputs
@click.option("--factor", type=options.Number(), help="Multiply every flow and power by this.")
@click.option(
    "--rebalance",
    type=options.Choice(list(SIDES)),
    help="Then scale this side of each unbalanced scenario so that it balances.",
)
@options.tolerances(REL_TOL, "the larger side, for --rebalance", "1000 m3/h, or in kW for powers")
@options.net
@options.rewriting
@options.common
def scale(
    factor: float | None, rebalance: str | None, rel_tol: float, abs_tol: float, **shared: Any
) -> None:
    """Multiply the flows and powers of scenarios, and leave their pressures alone.

    Files of other types pass through unchanged, unless the output is a single XML file. With
    the net, each component is rebalanced by itself, and a node that is taken past its bounds
    gets a warning.
    """
    if factor is None and rebalance is None:
        raise click.UsageError("give --factor, --rebalance or both")
    with Session(**shared) as session:
        rewriter = Rewriter(session)
        scaler = Scaler(
            factor,
            rebalance,
            Criteria(rel_tol=rel_tol, abs_tol=abs_tol),
            lambda error: session.tell(Notice("past bounds", error.cause, error.file, error.line)),
        )
        batch = session.batch() if rebalance or session.names_net else None
        instances = batch and session.instances(batch)

        def transform(source: Source, records: Iterable[Record]) -> Iterable[Record]:
            if not instances or source.doc != "scn":
                return scaler.stream(records)
            network = session.optional_network(instances, source.name, "its bounds are not checked")
            return scaler.with_net(records, network)

        rewriter.write(transform, rewriter.scenarios_if_one_file(batch or rewriter.sources()))
        session.require("scn")
