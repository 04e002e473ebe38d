"""Pictures, for the command and for Python."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING

from .._data.instance.scenario import Scene
from .._data.records import REPORT_KINDS, Record
from .._data.records.results import RESULT_KINDS
from .._data.typed.numbers import seconds_of
from .._errors import BadOptions, GaslibError, Notice, missing_extra, quoted, require_choice
from .._files.inputs.source import Source
from .._files.writing.sinks import write_all
from .._physics.states.answer_units import AnswerUnits
from .._showing.plotting.style import Look, range_ends, size_in_inches
from .loading.library import Library
from .loading.scenes import RunPart, scenes, stations_in
from .loading.stored_states import States
from .work import Names, Work, add_records, names, work_on

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._showing.plotting.canvas import Canvas
    from .instance import Instance

FORMATS = ("svg", "png", "pdf", "html")
COORDINATE_SYSTEMS = ("schematic", "geographic", "computed")
_MOST_SCENARIOS = 20
#: The nodes and arcs of all states of a run on a page. That makes about 8 MB.
_MOST_ELEMENTS = 150_000


def plot(
    instance: "Instance | Iterable[Record]",
    *results: Iterable[Record],
    path: str | os.PathLike[str] | None = None,
    scenario: Names = (),
    ids: Names = (),
    compressor: str | None = None,
    time: str | float | None = None,
    color: str | None = None,
    color_range: str | None = None,
    coordinates: str | None = None,
    labels: bool | None = None,
    size: str | None = None,
    title: str | None = None,
    pressure: str | None = None,
    flow: str | None = None,
) -> "Figure | str":
    """Return the picture of `gaslib plot` as a matplotlib Figure, or write it and return its path.

    `results` are solutions, findings or changes. The ending of `path` is svg, png, pdf or html.
    """
    require_choice("coordinates", coordinates, COORDINATE_SYSTEMS)
    target = None if path is None else os.fspath(path)
    form = os.path.splitext(target or "a.png")[1][1:].lower()
    if form not in FORMATS:
        raise BadOptions("`path` must end in .svg, .png, .pdf or .html")
    ends = range_ends(color_range) if color_range else None
    inches = size_in_inches(size) if size else None
    look = Look(coordinates, labels, color, ends, inches, title, AnswerUnits.chosen(pressure, flow))
    with work_on(instance, report_kinds=RESULT_KINDS) as work:
        work.inputs.options.time = None if time is None else seconds_of(time)
        batch = work.batch()
        for records in results:
            add_records(batch, records, REPORT_KINDS, takes_all_findings=True)
        pictures = Pictures(work, look, form, names(scenario), names(ids), compressor)
        drawn = [picture for _, picture in pictures.of(batch.survey())]
        if len(drawn) > 1:
            raise GaslibError(f"the records have {len(drawn)} nets; plot one at a time")
        if target:
            return write_all([(target, [pictures.rendered(drawn[0])])])[0]
        assert not isinstance(drawn[0], bytes)
        pictures.tell_missing_letters(drawn[0])
        return drawn[0].plain_figure()


@dataclass
class Pictures:
    """What is to be drawn. A page is its bytes, and any other picture a canvas."""

    work: Work
    look: Look
    #: One of `FORMATS`.
    form: str
    scenarios: list[str]
    ids: list[str]
    compressor: str | None

    def __post_init__(self) -> None:
        has_colour = self.look.colour or self.look.colour_range
        is_map = has_colour or (self.ids and self.work.inputs.options.time is not None)
        if sum(map(bool, (self.ids, self.compressor, is_map))) > 1:
            raise BadOptions(
                "`id`, `compressor` and a map with `color` or `time` exclude each other"
            )
        if self.form == "html" and self.compressor:
            raise BadOptions("`compressor` draws svg, png or pdf; in HTML, click a running station")
        if self.form == "html" and (self.ids or self.look.size):
            raise BadOptions("`id` and `size` go with svg, png or pdf")
        for library in ("matplotlib", "bokeh") if self.form == "html" else ("matplotlib",):
            if find_spec(library) is None:
                raise missing_extra("plot", library, "plot")

    def of(self, sources: list[Source]) -> Iterator[tuple[str, "Canvas | bytes"]]:
        """Yield each picture with the name of its file. An error ends only that of its net."""
        inputs = self.work.inputs
        if self.compressor is not None:
            yield (
                f"{self.compressor.replace('/', '-')}.{self.form}",
                self._diagram(sources, self.compressor),
            )
            return
        library = self.work.library(inputs.batch_of(sources))
        if not library.nets and any(source.doc == "cs" for source in sources):
            raise GaslibError(
                "no net was given; to draw a machine of a cs file, name it with --compressor"
            )
        most = _MOST_SCENARIOS if self.ids or self.form == "html" else 1
        marks = ("finding", "change")
        for of_net in scenes(
            inputs, library, self.scenarios, most=most, marks=marks, runs=self._runs(library)
        ):
            try:
                yield f"{os.path.splitext(of_net[0].relative)[0]}.{self.form}", self._drawn(of_net)
            except GaslibError as error:
                self.work.tell(error)

    def _runs(self, library: Library) -> RunPart | None:
        if self.ids:
            return RunPart(self.ids)
        if self.form != "html" or self.work.inputs.options.time is not None:
            return None
        count = sum(source.state_of is not None for source in library.sources)
        return RunPart(most_records=_MOST_ELEMENTS / max(min(count, _MOST_SCENARIOS), 1))

    def _drawn(self, of_net: list[Scene]) -> "Canvas | bytes":
        if self.ids:
            from .._showing.plotting.time_picture import draw_runs

            return draw_runs(
                of_net, list(map(of_net[0].network.spellings.find, self.ids)), self.look
            )
        if self.form == "html":
            from .._showing.plotting.page import draw_page

            return draw_page(of_net, self.look)
        from .._showing.plotting.net_picture import draw_network

        return draw_network(of_net[0], self.look)

    def _diagram(self, sources: list[Source], name: str) -> "Canvas":
        from .._showing.plotting.diagram_picture import draw_diagram, find_machine

        inputs = self.work.inputs
        files = [
            source for source in sources if source.doc == "cs" or not (source.doc or source.items)
        ]
        stations = [station for source in files for station in stations_in(inputs, source)]
        states = States(inputs, sources)
        running = [
            each for key in states.called_any(self.scenarios) for each in states.machines(key)
        ]
        station, machine = find_machine(stations, name)
        is_running = any(
            (each["station"], each.get("id")) == (station.id, machine.id) for each in running
        )
        if (any(states) or states.verdicts) and not is_running:
            cause = f"{name} runs in none of the states, so it has no operating point"
            self.work.tell(Notice("idle", cause))
        return draw_diagram(stations, name, running, self.look)

    def rendered(self, picture: "Canvas | bytes") -> bytes:
        if isinstance(picture, bytes):
            return picture
        if self.form != "svg":  # whose viewer has the fonts
            self.tell_missing_letters(picture)
        return picture.render(self.form)

    def tell_missing_letters(self, picture: "Canvas") -> None:
        if picture.missing_letters:
            cause = f"no installed font has the letters {quoted(picture.missing_letters)}"
            self.work.tell(Notice("font", f"{cause}, so they are boxes; write svg or html instead"))
