import click

from ..._api import changes
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite


@command(
    "simplify",
    examples=[
        ("Remove the short pipes.", "gaslib simplify demo/ --out-dir simple"),
        (
            "Make a network that has nothing to switch.",
            "gaslib simplify --passive demo/ --out-dir passive",
        ),
    ],
    memory="It holds one file at a time, and its net.",
)
@options.inputs
@click.option("--open-valves", is_flag=True, help="First turn all valves into short pipes.")
@click.option(
    "--bypass-stations", is_flag=True, help="First turn all compressor stations into short pipes."
)
@click.option(
    "--bypass-control-valves", is_flag=True, help="First turn all control valves into short pipes."
)
@click.option(
    "--passive", is_flag=True, help="Turn all valves, control valves and stations into short pipes."
)
@options.of_changes
def simplify(shared: Shared, **choice: bool) -> None:
    """Contract short pipes, in a net and in all the files that come with it.

    Merged nodes get the tightest pressure bounds and the sum of the flows, and a comment names
    what they were. A short pipe stays where contracting it would change what is feasible.
    """
    rewrite(shared, changes.simplify, choice)
