import os
from importlib.util import find_spec
from typing import Any

import click

from ..._api.loading.scenes import scenes, stations_in
from ..._api.loading.stored_runs import RunPart
from ..._api.loading.stored_states import States
from ..._data.instance.scene import Scene
from ..._errors import GaslibError, NoInput, Notice, missing_extra
from ..._files.inputs.source import STDIN, Source
from ..._files.plotting.look import Look, range_ends, size_in_inches
from ..running import options
from ..running.command import command
from ..running.guard import Product
from ..running.output import NewFile
from ..running.run import Run
from ..running.scene_output import write_scene_lists
from ..running.shared import Shared

_FORMATS = ("svg", "png", "pdf", "html")
_MOST_SCENARIOS = 20
#: The nodes and arcs of all states of a run on a page. That makes about 6 MB.
_MOST_ELEMENTS = 150_000


def _picture_format(run: Run, compressor: str | None) -> str:
    ending = os.path.splitext(run.shared.output or "")[1][1:].lower()
    if ending and ending not in _FORMATS and not run.shared.format_name:
        raise click.UsageError(f"-o must end in .svg, .png, .pdf or .html, not .{ending}")
    if run.output.is_terminal and not run.shared.out_dir:
        raise click.UsageError("a picture is not for the terminal; name a file with -o")
    picture = run.shared.format_name or ending or "svg"
    if compressor and picture == "html":
        raise click.UsageError(
            "--compressor draws svg, png or pdf; in HTML, click a running station"
        )
    for library in ("matplotlib", "bokeh") if picture == "html" else ("matplotlib",):
        if find_spec(library) is None:
            raise missing_extra("plot", library, "plot")
    return picture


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
    type=options.Choice(["schematic", "geographic", "computed"]),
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
@options.scenario
@options.time
@options.net
@click.option(
    "--format",
    "format_name",
    type=options.Choice(_FORMATS),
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
    look = Look(**chosen)
    has_colour = look.colour or look.colour_range
    if (ids and (compressor or shared.time is not None)) or (has_colour and (ids or compressor)):
        raise click.UsageError(
            "--id, --compressor and a map with --color or --time exclude each other"
        )
    with Run(shared, Product.OTHER) as run:
        picture = _picture_format(run, compressor)
        if picture == "html" and (ids or look.size):
            raise click.UsageError("--id and --size go with svg, png or pdf")
        batch = run.inputs.batch(reports=True)
        if compressor is not None:
            _plot_diagram(run, batch.survey(), compressor, scenario, look, picture)
            return
        if picture == "html" and len(batch.survey()) > 1:
            _allow_empty_pipe(run, batch.survey())
        library = run.library(batch)
        if not library.nets and any(source.doc == "cs" for source in library.sources):
            raise GaslibError(
                "no net was given; to draw a machine of a cs file, name it with --compressor"
            )
        from ..._files.plotting.net_picture import draw_network

        def render(net_scenes: list[Scene]) -> list[bytes]:
            if ids:
                from ..._files.plotting.time_picture import draw_runs

                return [
                    draw_runs(
                        net_scenes,
                        list(map(net_scenes[0].network.spellings.find, ids)),
                        look,
                        picture,
                    )
                ]
            if picture != "html":
                return [draw_network(net_scenes[0], look, picture)]
            from ..._files.plotting.page import draw_page

            return [draw_page(net_scenes, look)]

        runs = None
        if ids:
            runs = RunPart(ids)
        elif picture == "html" and shared.time is None:
            count = sum(source.state_of is not None for source in library.sources)
            runs = RunPart(most_records=_MOST_ELEMENTS / max(min(count, _MOST_SCENARIOS), 1))
        most = _MOST_SCENARIOS if ids or picture == "html" else 1
        lists = scenes(
            run.inputs, library, scenario, most=most, marks=("finding", "change"), runs=runs
        )
        write_scene_lists(run, library, lists, f".{picture}", render)


def _allow_empty_pipe(run: Run, sources: list[Source]) -> None:
    """validate and diff write nothing if all is well."""
    for source in [
        source for source in sources if source.name == STDIN and isinstance(source.error, NoInput)
    ]:
        sources.remove(source)
        run.tell(Notice("empty pipe", "standard input is empty, so there is nothing to mark"))


def _plot_diagram(
    run: Run, sources: list[Source], name: str, scenario: list[str], look: Look, picture: str
) -> None:
    from ..._files.plotting.diagram_picture import draw_diagram, find_machine

    files = [source for source in sources if source.doc == "cs" or not (source.doc or source.items)]
    stations = [station for source in files for station in stations_in(run.inputs, source)]
    states = States(run.inputs, sources)
    running = [each for key in states.called_any(scenario) for each in states.machines(key)]
    station, machine = find_machine(stations, name)
    is_running = any(
        (each["station"], each.get("id")) == (station.id, machine.id) for each in running
    )
    if (any(states) or states.verdicts) and not is_running:
        run.tell(Notice("idle", f"{name} runs in none of the states, so it has no operating point"))
    data = draw_diagram(stations, name, running, look, picture)
    run.output.write_files([NewFile(f"{name.replace('/', '-')}.{picture}"), data], may_join=False)
