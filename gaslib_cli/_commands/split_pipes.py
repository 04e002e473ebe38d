import click

from .._format.quantities import LENGTH
from .._loading.reshaping import Reshaping
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter, rewriting_run
from .._running.shared import Shared
from .._units.amounts import parse_amount


@command(
    "split-pipes",
    examples=[
        (
            "Cut the pipes so that none is longer than 5 km.",
            "gaslib split-pipes --max-length 5km demo/ --out-dir fine",
        )
    ],
    memory="It holds one file at a time, and its net.",
)
@options.inputs
@click.option(
    "--max-length",
    required=True,
    metavar="LENGTH",
    help="The greatest length of a pipe, with its unit, such as 5km or 800m.",
)
@options.net
@options.rewriting
@options.common
def split_pipes(shared: Shared, max_length: str) -> None:
    """Cut long pipes into equal parts, in a net and in all the files that come with it.

    New nodes get their heights and coordinates from along the pipe's path, and pressure bounds
    that rule nothing out. A comment names the pipe that each new element came from.
    """
    value, unit = parse_amount(max_length, LENGTH)
    with rewriting_run(shared) as run:
        library = run.library(run.inputs.batch())
        reshaping = Reshaping.splitting(library, unit.to_si(value))
        Rewriter(run).reshape(reshaping)
