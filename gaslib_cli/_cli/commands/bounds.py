from collections.abc import Iterator

import click

from ..._api.node_bounds import NodeBoundsReport
from ..._data.records import Record
from ..._errors import counted
from ..._files.inputs.source import Source
from ..._files.writing.json_lines import json_lines
from ..._tools.reports.bounds_report import FIGURES, figure_of
from ..._tools.reports.distributions import Ranking
from ..running import options
from ..running.command import Shared, command
from ..running.run import Run


@command(
    "bounds",
    examples=[
        (
            "Show every node's bounds in one scenario.",
            "gaslib bounds demo/demo.net demo/winter.scn",
        ),
        (
            "Show one node, and ignore the contracts.",
            "gaslib bounds --id city --no-contracts demo/",
        ),
        (
            "Find the nodes with the narrowest pressure range.",
            "gaslib bounds --sort pressureRange --reverse --top 3 demo/",
        ),
    ],
    fails_if="A range is empty.",
    memory="It holds one scenario at a time, and a summary of its net.",
)
@options.inputs
@click.option(
    "--contracts/--no-contracts", default=True, help="Count contract pressures (default)."
)
@click.option(
    "--pipes/--no-pipes", default=True, help="Count the pressureMax of incident pipes (default)."
)
@options.node_ids("Show only this node")
@click.option(
    "--only-empty",
    is_flag=True,
    help="Show only nodes whose lower bound is above their upper bound.",
)
@options.ranking(FIGURES)
@options.shows_all("show a row for each node and scenario")
@options.scenario
@options.net
@options.report()
@options.common
def bounds(
    shared: Shared,
    contracts: bool,
    pipes: bool,
    ids: list[str],
    only_empty: bool,
    sort: str | None,
    reverse: bool,
    top: int | None,
    shows_all: bool,
    scenario: list[str],
) -> None:
    """Give each node's effective pressure and flow bounds, and the file and field that set each.

    Of the net's, the scenario's, the contract's and the incident pipes' bounds, the tightest
    holds. Flows are positive into the network at a source, and out of it at a sink. Without a
    scenario, the bounds are the net's alone.
    """

    ranking = Ranking(sort, top, reverse)

    def job(source: Source) -> Iterator[int | bytes | list[Record]]:
        for reports in report.of(source):
            yield sum(bool(report["empty"]) for report in reports)
            yield from [reports] if run.is_text or ranking.is_set else json_lines(reports)

    def reports() -> Iterator[Record]:
        for item in run.jobs.run(job, report.sources):
            if isinstance(item, int):
                empty.append(item)
            elif isinstance(item, bytes):
                run.output.write(item)
            else:
                yield from item

    with Run.reporting(shared) as run:
        report = NodeBoundsReport(run, ids, contracts, pipes, only_empty, scenario)
        empty: list[int] = []
        ranked = ranking.of(reports(), figure_of)
        if run.is_text:
            from ..._showing.terminal.reports import show_bounds

            show_bounds(run.output.screen(), ranked, lists_all=shows_all or ranking.is_set)
        else:
            run.output.write_records(ranked)
        run.jobs.require("scn", "net")
        if any(empty):
            run.messages.summary(f"{counted(sum(empty), 'node')} with an empty range")
        run.outcome.check(not any(empty))
