import os
from itertools import chain
from typing import Any

import click

from ..._api.pictures import COORDINATE_SYSTEMS, FORMATS, Pictures
from ..._errors import GaslibError, NoInput, Notice
from ..._files.inputs.source import STDIN, Source
from ..._showing.plotting.style import Look, range_ends, size_in_inches
from ..running import options
from ..running.command import Shared, command
from ..running.jobs import Done
from ..running.output import NewFile, Product
from ..running.run import Run


def _picture_format(run: Run) -> str:
    ending = os.path.splitext(run.shared.output or "")[1][1:].lower()
    if ending and ending not in FORMATS and not run.shared.format_name:
        raise click.UsageError(f"-o must end in .svg, .png, .pdf or .html, not .{ending}")
    if run.output.is_terminal and not run.shared.out_dir:
        raise click.UsageError("a picture is not for the terminal; name a file with -o")
    return run.shared.format_name or ending or "svg"


@command(
    "plot",
    examples=[
        ("Draw a network with a scenario.", "gaslib plot demo/ --scenario winter -o demo.svg"),
        (
            "Make a page that you can zoom and search.",
            "gaslib solve --states demo/ | gaslib plot demo/ - -o demo.html",
        ),
        (
            "Draw the characteristic diagram of a machine.",
            "gaslib plot demo/demo.cs --compressor booster/turbo_1 -o turbo.png",
        ),
    ],
    memory="It holds one net with its scenarios, what it draws of a run, and about 50 MB for the "
    "plotting library.",
)
@options.inputs
@click.option(
    "--coordinates",
    type=options.Choice(COORDINATE_SYSTEMS),
    metavar="WHICH",
    help="Use schematic, geographic or computed coordinates. The default is the first of these "
    "that all nodes have.",
)
@click.option(
    "--labels/--no-labels",
    default=None,
    help="Write the ids of the nodes. By default, only small nets get them.",
)
@click.option(
    "--compressor",
    metavar="STATION/MACHINE",
    help="Draw this turbo compressor's characteristic diagram, with its points in the states.",
)
@click.option(
    "--id",
    "ids",
    multiple=True,
    metavar="ID",
    callback=options.comma_list,
    help="Draw these nodes and arcs over time, with the linepack. Several runs are compared.",
)
@click.option(
    "--color",
    "--colour",
    "colour",
    metavar="WHAT",
    help="What the colour means: a field of the state or of the net as to-csv names it, such as "
    "pressure (default), speed, wobbeIndex, origin.SOURCE or diameter.",
)
@click.option(
    "--color-range",
    "--colour-range",
    "colour_range",
    metavar="LOW..HIGH",
    callback=options.parsed_by(range_ends),
    help="The ends of the colour scale, such as 40..70bar or 0..15%.",
)
@click.option(
    "--size",
    callback=options.parsed_by(size_in_inches),
    help="Of a static picture, such as 16x10cm.",
    metavar="SIZE",
)
@click.option("--title", metavar="TEXT", help="Replace the title. With an empty one there is none.")
@options.answer_units("the picture")
@options.scenario
@options.time
@options.net
@click.option(
    "--format",
    "format_name",
    type=options.Choice(FORMATS),
    help="By default, the ending of the -o file decides. Without one, it is svg.",
)
@options.tables
@options.of_exports
def plot(
    shared: Shared, compressor: str | None, ids: list[str], scenario: list[str], **chosen: Any
) -> None:
    """Draw a network, a run over time, or the characteristic diagram of a turbo compressor.

    A scenario sizes the entries and exits. Pipe in a state, verdicts, findings or the changes of a
    diff to see them on the map. An HTML page can be zoomed and searched, works offline, and has a
    selector for up to 20 scenarios and a slider for the time. This command needs the plot extra.
    """
    os.environ["MPLBACKEND"] = "agg"  # Jupyter names one that only its own Python has
    look = Look(units=shared.answer_units, **chosen)
    with Run(shared, Product.OTHER) as run:
        pictures = Pictures(run, look, _picture_format(run), scenario, ids, compressor)
        sources = run.inputs.batch(reports=True).survey()
        if pictures.form == "html" and len(sources) > 1:
            _allow_empty_pipe(run, sources)
        nets = [source for source in sources if source.doc == "net"]
        if len(nets) > 1 and not (shared.out_dir or shared.net or compressor):
            raise GaslibError(f"the input has {len(nets)} nets; use --out-dir, or --net")
        files = ((NewFile(name), pictures.rendered(each)) for name, each in pictures.of(sources))
        run.output.write_files(
            chain(chain.from_iterable(files), [Done(None, True)]), may_join=False
        )


def _allow_empty_pipe(run: Run, sources: list[Source]) -> None:
    """validate and diff write nothing if all is well."""
    for source in [
        source for source in sources if source.name == STDIN and isinstance(source.error, NoInput)
    ]:
        sources.remove(source)
        run.tell(Notice("empty pipe", "standard input is empty, so there is nothing to mark"))
