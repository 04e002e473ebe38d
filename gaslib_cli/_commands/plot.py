import os
from importlib.util import find_spec
from typing import Any

import click

from .._errors import GaslibError
from .._running import options
from .._running.command import command
from .._running.output import NewFile
from .._running.scenes import write_scenes
from .._running.session import Session

_FORMATS = ("svg", "png", "pdf")


def _picture_format(session: Session) -> str:
    ending = os.path.splitext(session.output or "")[1][1:].lower()
    if ending and ending not in _FORMATS and not session.format_name:
        raise click.UsageError(f"-o must end in .svg, .png or .pdf, not .{ending}")
    if session.is_terminal and not session.out_dir:
        raise click.UsageError("a picture is not for the terminal; name a file with -o")
    if find_spec("matplotlib") is None:
        raise GaslibError("plot needs matplotlib; install gaslib-cli[plot], the plot extra")
    return session.format_name or ending or "svg"


@command(
    "plot",
    examples=[
        ("A network under a scenario.", "gaslib plot demo/ --scenario winter -o demo.svg"),
        (
            "A characteristic diagram.",
            "gaslib plot demo/demo.cs --compressor booster/turbo_1 -o turbo.png",
        ),
    ],
    memory="One net with one scenario, and about 50 MB for matplotlib.",
)
@options.inputs
@click.option(
    "--coordinates",
    type=options.Choice(["schematic", "geographic", "computed"]),
    metavar="WHICH",
    help="schematic, geographic or computed; by default the first of these that all nodes have.",
)
@click.option(
    "--labels/--no-labels", default=None, help="Write the nodes' ids; by default in small nets."
)
@click.option(
    "--compressor",
    metavar="STATION/MACHINE",
    help="Draw this turbo compressor's characteristic diagram.",
)
@options.scenario
@options.net
@click.option(
    "--format",
    "format_name",
    type=options.Choice(_FORMATS),
    help="By default as -o ends, else svg.",
)
@options.output
@options.out_dir
@options.common
def plot(
    coordinates: str | None,
    labels: bool | None,
    compressor: str | None,
    scenario: str | None,
    **shared: Any,
) -> None:
    """Draw a network in the colours of the GasLib paper, or a turbo compressor's diagram.

    A scenario sizes the entries and exits. In SVG, names show on hover. This command needs
    matplotlib, which comes with the extra gaslib-cli[plot].
    """
    with Session(**shared) as session:
        picture = _picture_format(session)
        from .._plotting.diagram import draw_diagram
        from .._plotting.network import draw_network

        if compressor is None:
            write_scenes(
                session,
                scenario,
                f".{picture}",
                lambda s: draw_network(s, coordinates, labels, picture),
            )
            return
        session.protect_inputs()
        files = (source for source in session.batch() if source.doc in ("cs", None))
        data = draw_diagram(list(session.run(session.records, files)), compressor, picture)
        name = f"{compressor.replace('/', '-')}.{picture}"
        session.write_files([NewFile(name), data], may_join=False)
