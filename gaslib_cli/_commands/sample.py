import click

from .._loading.reshaping import with_samples
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter, rewriting_run
from .._running.shared import Shared
from .._transforms.sample import Sampling

_DEFAULTS = Sampling()


@command(
    "sample",
    examples=[
        (
            "Draw a hundred variants of the winter scenario.",
            "gaslib sample --count 100 demo/demo.net demo/winter.scn --out-dir many",
        ),
        (
            "How many of them are feasible?",
            "gaslib sample --count 5 --spread 0.05 demo/ | gaslib solve",
        ),
    ],
    memory="It holds one file at a time, and its net.",
)
@options.inputs
@click.option(
    "--count",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="How many to draw from each scenario.",
)
@click.option(
    "--spread",
    type=options.Number(),
    default=_DEFAULTS.spread,
    help=f"The most that a flow moves, as a share of it; by default {_DEFAULTS.spread}.",
)
@click.option(
    "--seed",
    type=int,
    default=_DEFAULTS.seed,
    metavar="N",
    help="The same seed gives the same scenarios.",
)
@options.net
@options.rewriting
@options.common
def sample(shared: Shared, count: int, spread: float, seed: int) -> None:
    """Draw balanced nominations around each given one, within the bounds of its net.

    Fixed flows are drawn evenly within the spread, and ranges within themselves. All then move
    a little so that the sum is exact. Files of other types pass through unchanged.
    """
    if shared.in_place:
        raise click.UsageError("sample makes new files; write them with --out-dir")
    if spread > 1:
        raise click.UsageError("--spread is a share of each flow, and so at most 1")
    with rewriting_run(shared) as run:
        library, rewriter = run.library(run.inputs.batch()), Rewriter(run)
        scenarios = sum(source.doc == "scn" for source in library.sources)
        run.messages.expect(len(library.sources) + (count - 1) * scenarios)
        sources = with_samples(run.inputs, library, count, Sampling(spread, seed))
        rewriter.write(lambda _source, items: items, rewriter.scenarios_if_one_file(sources))
        run.jobs.require("scn")
