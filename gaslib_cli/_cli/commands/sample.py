from typing import Any

import click

from ..._api import changes
from ..._tools.transforms.scaling import Sampling
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite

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
@options.scenario
@options.of_changes
def sample(shared: Shared, **choice: Any) -> None:
    """Draw balanced nominations around each given one, within the bounds of its net.

    Fixed flows are drawn evenly within the spread, and ranges within themselves. All then move
    a little so that the sum is exact. Files of other types pass through unchanged.
    """
    if shared.in_place:
        raise click.UsageError("sample makes new files; write them with --out-dir")
    rewrite(shared, changes.sample, choice, needs=["scn"])
