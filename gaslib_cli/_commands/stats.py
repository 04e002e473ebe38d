from collections.abc import Iterator
from typing import Any

import click

from .._analysis.stats import Samples
from .._errors import counted
from .._inputs.source import Source
from .._reading.reader import Notice
from .._records import Record
from .._running import options
from .._running.command import command
from .._running.session import Session


@command(
    "stats",
    examples=[
        ("A network.", "gaslib stats demo/demo.net"),
        ("Each node's flow over all scenarios.", "gaslib stats --by id demo/*.scn"),
    ],
    memory="Eight bytes for each value, as medians are exact, and about five times that for "
    "the largest distribution while it is sorted.",
)
@options.inputs
@click.option(
    "--by",
    type=options.Choice(["kind", "id"]),
    default="kind",
    help="Group the entries of scenarios by their kind (default), or each by its id.",
)
@options.report()
@options.common
def stats(by: str, **shared: Any) -> None:
    """Describe each net's topology, and the distribution of every quantity by kind of element.

    Values from all inputs are combined, in their own unit if they agree on one and else in
    GasLib's usual one. Scenarios add their total supply and demand.
    """

    def job(source: Source) -> Iterator[Record | Samples]:
        own = Samples(by_id=by == "id")
        yield from own.add_file(session.records(source))
        yield own

    def reports() -> Iterator[Record]:
        samples = Samples()
        for item in session.run(job, session.batch()):
            if isinstance(item, Samples):
                samples.merge(item)
            else:
                yield item
        yield from samples.reports()
        if samples.unbounded:
            session.tell(
                Notice("infinite", f"{counted(samples.unbounded, 'infinite bound')} left out")
            )
        if error := samples.omission:
            session.tell(
                Notice("totals", f"left out of the totals: {error.cause}", error.file, error.line)
            )

    with Session(**shared) as session:
        session.options.takes_columns = by != "id"
        if session.report_format() == "text":
            from .._terminal.stats import show_stats

            show_stats(session.screen(), list(reports()))
        else:
            session.write_records(reports())
