from collections.abc import Iterator

import click

from .._errors import Notice, counted
from .._inputs.source import Source
from .._records import Record
from .._reports.choosing import FIGURES, chosen
from .._reports.ranking import Ranking
from .._reports.stats import SIDES, Samples
from .._running import options
from .._running.command import command
from .._running.run import Run
from .._running.shared import Shared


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
    type=options.Choice(["kind", "id"]),
    default="kind",
    help="Group the entries of scenarios by their kind (default), or each by its id.",
)
@click.option(
    "--of",
    "kinds",
    multiple=True,
    metavar="KIND",
    callback=options.comma_list,
    shell_complete=options.completing(lambda: (*SIDES, *options.record_kinds())),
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
@click.option(
    "--all", "shows_all", is_flag=True, help="In text output, show every field and every node."
)
@options.report()
@options.common
def stats(
    shared: Shared,
    by: str,
    kinds: list[str],
    fields: list[str],
    sort: str | None,
    reverse: bool,
    top: int | None,
    shows_all: bool,
) -> None:
    """Describe each net's topology, and the distribution of every quantity by kind of element.

    Values from all inputs are combined, in their own unit if they agree on one and else in
    GasLib's usual one. Scenarios add their total supply and demand, and states their
    pressures, flows and machines.
    """

    ranking = Ranking(sort, top, reverse)
    is_choosy = bool(kinds or fields or ranking.is_set)

    def job(source: Source) -> Iterator[Record | Samples]:
        own = Samples(by_id=by == "id")
        yield from own.add_file(run.inputs.items(source))
        yield own

    def reports() -> Iterator[Record]:
        samples = Samples()
        for item in run.jobs.run(job, run.inputs.batch()):
            if isinstance(item, Samples):
                samples.merge(item)
            elif not is_choosy:
                yield item
        yield from chosen(samples.reports(), kinds, fields, ranking)
        if samples.unbounded:
            run.tell(Notice("infinite", f"{counted(samples.unbounded, 'infinite bound')} left out"))
        if error := samples.omission:
            run.tell(
                Notice("totals", f"left out of the totals: {error.cause}", error.file, error.line)
            )

    with Run.reporting(shared, takes_states=True) as run:
        if run.is_text:
            from .._terminal.stats import show_stats

            show_stats(
                run.output.screen(),
                list(reports()),
                all_fields=shows_all or is_choosy,
                all_nodes=shows_all or ranking.is_set,
            )
        else:
            run.output.write_records(reports())
