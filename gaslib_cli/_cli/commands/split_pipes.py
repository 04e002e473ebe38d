import click

from ..._api import changes
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite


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
@options.of_changes
def split_pipes(shared: Shared, max_length: str) -> None:
    """Cut long pipes into equal parts, in a net and in all the files that come with it.

    New nodes get their heights and coordinates from along the pipe's path, and pressure bounds
    that rule nothing out. A comment names the pipe that each new element came from.
    """
    rewrite(shared, changes.split_pipes, {"max_length": max_length})
