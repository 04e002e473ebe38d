from collections.abc import Iterator
from typing import Any

import click

from .._analysis.bounds import Bounds, chosen_nodes
from .._analysis.nomination import nominations
from .._errors import counted
from .._inputs.source import Source
from .._records import Record
from .._running import options
from .._running.command import command
from .._running.output import json_lines
from .._running.session import Session


@command(
    "bounds",
    examples=[
        ("Every node under one scenario.", "gaslib bounds demo/demo.net demo/winter.scn"),
        ("One node, without contracts.", "gaslib bounds --id city --no-contracts demo/"),
    ],
    fails_if="A range is empty.",
    memory="One scenario at a time, and a summary of its net.",
)
@options.inputs
@click.option(
    "--contracts/--no-contracts", default=True, help="Count contract pressures (default)."
)
@click.option(
    "--pipes/--no-pipes", default=True, help="Count the pressureMax of incident pipes (default)."
)
@click.option(
    "--id",
    "ids",
    multiple=True,
    metavar="NODE",
    callback=options.comma_list,
    help="Only this node; repeat it, or list several with commas.",
)
@click.option("--only-empty", is_flag=True, help="Only nodes with an empty range.")
@options.net
@options.report()
@options.common
def bounds(contracts: bool, pipes: bool, ids: list[str], only_empty: bool, **shared: Any) -> None:
    """Give each node's effective pressure and flow bounds, and the file and field that set each.

    Of the net's, the scenario's, the contract's and the incident pipes' bounds, the tightest
    holds. Flows are positive into the network at a source, and out of it at a sink. Without a
    scenario, the bounds are the net's alone.
    """

    def reports_on(source: Source) -> Iterator[Record]:
        if source.doc is None:
            list(session.records(source))  # says what is wrong with it
        if source.doc == ("scn" if has_scenarios else "net"):
            network = instances.sound_network(source.name)
            names = chosen_nodes(network, ids)
            for each in nominations(session.records(source), network) if has_scenarios else [None]:
                yield from Bounds(network, each, contracts=contracts, pipes=pipes).reports(names)

    def job(source: Source) -> Iterator[Any]:
        reports = [report for report in reports_on(source) if report["empty"] or not only_empty]
        yield sum(bool(report["empty"]) for report in reports)
        yield from [reports] if as_text else json_lines(reports)

    with Session(**shared) as session:
        as_text = session.report_format() == "text"
        batch = session.batch()
        instances = session.instances(batch)
        has_scenarios = any(doc == "scn" for _, doc in batch.listing)
        empty = 0
        for item in session.run(job, batch):
            if isinstance(item, int):
                empty += item
            elif as_text:
                from .._terminal.bounds import show_bounds

                show_bounds(session.screen(), item)
            else:
                session.write(item)
        session.require("scn", "net")
        if empty:
            session.messages.summary(f"{counted(empty, 'node')} with an empty range")
        session.has_check_failed = bool(empty)
