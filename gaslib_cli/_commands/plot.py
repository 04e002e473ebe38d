import os
from importlib.util import find_spec

import click

from .._errors import GaslibError, missing_extra
from .._loading.scenes import stations_in
from .._running import options
from .._running.command import command
from .._running.guard import Product
from .._running.output import NewFile
from .._running.run import Run
from .._running.scenes import write_scenes
from .._running.shared import Shared

_FORMATS = ("svg", "png", "pdf")


def _picture_format(run: Run) -> str:
    ending = os.path.splitext(run.shared.output or "")[1][1:].lower()
    if ending and ending not in _FORMATS and not run.shared.format_name:
        raise click.UsageError(f"-o must end in .svg, .png or .pdf, not .{ending}")
    if run.output.is_terminal and not run.shared.out_dir:
        raise click.UsageError("a picture is not for the terminal; name a file with -o")
    if find_spec("matplotlib") is None:
        raise missing_extra("plot", "matplotlib", "plot")
    return run.shared.format_name or ending or "svg"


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
    shared: Shared,
    coordinates: str | None,
    labels: bool | None,
    compressor: str | None,
    scenario: str | None,
) -> None:
    """Draw a network in the colours of the GasLib paper, or a turbo compressor's diagram.

    A scenario sizes the entries and exits. In SVG, names show on hover. This command needs
    matplotlib, which comes with the extra gaslib-cli[plot].
    """
    with Run(shared, Product.OTHER) as run:
        picture = _picture_format(run)
        from .._plotting.diagram import draw_diagram
        from .._plotting.network import draw_network

        if compressor is None:
            library = run.library(run.inputs.batch(reports=True))
            if not library.nets and any(source.doc == "cs" for source in library.sources):
                raise GaslibError(
                    "no net was given; to draw a machine of a cs file, name it with --compressor"
                )
            write_scenes(
                run,
                library,
                scenario,
                f".{picture}",
                lambda s: draw_network(s, coordinates, labels, picture),
            )
            return
        stations = [
            station
            for source in run.inputs.batch()
            if source.doc in ("cs", None)
            for station in stations_in(run.inputs, source)
        ]
        data = draw_diagram(stations, compressor, picture)
        run.output.write_files(
            [NewFile(f"{compressor.replace('/', '-')}.{picture}"), data], may_join=False
        )
