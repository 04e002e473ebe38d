from collections.abc import Iterator

import click

from .._errors import Notice, counted
from .._inputs.source import Source
from .._records import Record
from .._reports.stats import Samples
from .._running import options
from .._running.command import command
from .._running.run import Run
from .._running.shared import Shared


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
def stats(shared: Shared, by: str) -> None:
    """Describe each net's topology, and the distribution of every quantity by kind of element.

    Values from all inputs are combined, in their own unit if they agree on one and else in
    GasLib's usual one. Scenarios add their total supply and demand.
    """

    def job(source: Source) -> Iterator[Record | Samples]:
        own = Samples(by_id=by == "id")
        yield from own.add_file(run.inputs.items(source))
        yield own

    def reports() -> Iterator[Record]:
        samples = Samples()
        for item in run.jobs.run(job, run.inputs.batch()):
            if isinstance(item, Samples):
                samples.merge(item)
            else:
                yield item
        yield from samples.reports()
        if samples.unbounded:
            run.tell(Notice("infinite", f"{counted(samples.unbounded, 'infinite bound')} left out"))
        if error := samples.omission:
            run.tell(
                Notice("totals", f"left out of the totals: {error.cause}", error.file, error.line)
            )

    with Run.reporting(shared) as run:
        if run.is_text:
            from .._terminal.stats import show_stats

            show_stats(run.output.screen(), list(reports()))
        else:
            run.output.write_records(reports())
