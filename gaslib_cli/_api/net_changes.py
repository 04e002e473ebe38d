"""Changes of a net and the files that belong to it."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

from .._data.format.quantities import LENGTH
from .._data.records import Record
from .._data.records.documents import documents
from .._data.records.results import RESULT_KINDS
from .._data.typed.typed_quantities import option_value
from .._errors import BadOptions, GaslibError, counted, quoted
from .._files.inputs.inputs import Inputs
from .._files.inputs.source import Source, rebased
from .._tools.transforms.simplifying import kinds_to_open
from .loading.library import Library
from .loading.relaxing import Relaxing
from .loading.reshaping import Reshaping
from .loading.stored_states import States
from .work import ANEW, EDITED, PATCHED, Plan, Records, Work, changed


def relax(records: Records, verdicts: Iterable[Record] | None = None) -> Records:
    """The records with the limits of infeasible verdicts moved, as `gaslib relax` gives them."""

    def plan(work: Work) -> Plan:
        library = work.library(work.batch(reports=True))
        given = States(work.inputs, library.sources).verdicts
        sources = [source for source in library.sources if source.doc or not source.items]
        if verdicts is None and not given and not any(source.error for source in sources):
            raise GaslibError("the input has no verdicts; pipe in the output of gaslib solve")
        if not sources:
            raise BadOptions("give the files of the instance too, as in: gaslib relax day/ -")
        relaxing = Relaxing(library, given, work.tell)

        return Plan(
            rebased(sources),
            relaxing.transform,
            lambda each: EDITED if relaxing.adds_elements(each, work.inputs) else PATCHED,
            in_blocks=False,
            summary=f"{counted(relaxing.count, 'limit')} moved",
        )

    return changed(records, plan, RESULT_KINDS, verdicts or ())


def simplify(
    records: Records,
    *,
    open_valves: bool = False,
    bypass_stations: bool = False,
    bypass_control_valves: bool = False,
    passive: bool = False,
) -> Records:
    """The records of a net and its other files, as `gaslib simplify` gives them."""
    wanted = open_valves, bypass_stations, bypass_control_valves
    kinds = kinds_to_open(*(each or passive for each in wanted))
    return changed(
        records, lambda work: _plan(Reshaping.simplifying(work.inputs, work.library(), kinds))
    )


def split_pipes(records: Records, max_length: float | str) -> Records:
    """As `gaslib split-pipes` gives them. `max_length` is in metres, or like "5km"."""
    metres = option_value("max_length", max_length, LENGTH, "m")
    if not 0 < metres < math.inf:
        raise BadOptions("`max_length` must be a positive length")
    return changed(records, lambda work: _plan(Reshaping.splitting(work.library(), metres)))


def _plan(reshaping: Reshaping) -> Plan:
    return Plan(
        reshaping.sources,
        reshaping.transform,
        writing=lambda _source: ANEW,
        shares_parts=True,
        check_in_place=reshaping.require_all_files,
    )


def edited(
    records: Records,
    *,
    values: Sequence[tuple[str, str]] = (),
    tables: Sequence[str] = (),
    remove: Sequence[str] = (),
    rename: Mapping[str, str] = {},
    scenario: Sequence[str] = (),
    gas: str | None = None,
    columns: Mapping[str, str] = {},
    fill: Mapping[str, str] = {},
    check: bool = True,
) -> Records:
    """Return the records as `gaslib edit` gives them. `values` are pairs of ID.FIELD and text."""
    from .._files.inputs.held_files import HeldFile
    from .._files.tables.net_edits import EditBuilder
    from .._files.tables.table_choices import TableChoices
    from .from_tables import TableReading

    def plan(work: Work) -> Plan:
        library: Library = work.library()

        def headers() -> Iterator[Record]:
            for source in (source for source in library.sources if source.doc == "scn"):
                yield from (header for header, _ in documents(work.inputs.items(source)))

        net = library.only_net("edit")
        infrastructure = partial(library.infrastructure, net.name, is_strict=False)
        options = work.inputs.options.for_file(net.name)
        builder = EditBuilder(
            list(work.inputs.records(net)), infrastructure, options, headers, scenario
        )
        builder.rename(rename)
        builder.remove(remove)
        reading = TableReading(options, gas, TableChoices(columns, fill))
        reading.add_to(builder, work, [(table, "table") for table in tables])
        for target, fields in _by_target(values, builder.knows).items():
            builder.set(target, fields)
        edit = builder.finish()
        reading.tell_idle()
        builder.tell_defaults()
        reshaping = Reshaping(library, lambda _net, _network: edit, needs_whole_net=False)
        new: list[Source] = [
            HeldFile.beside(net, each).source(work.inputs) for each in edit.new_files
        ]

        def is_touched(source: Source) -> bool:
            return edit.touches(source.doc, source.name) and source.name not in {
                s.name for s in new
            }

        def check_in_place(inputs: Inputs) -> None:
            if new:
                raise GaslibError(f"the edit makes the new file {new[0].name}; use --out-dir")
            if check and edit.reaches_beyond_net:
                reshaping.require_all_files(inputs)

        return Plan(
            [*library.sources, *new],
            lambda source, items: (
                reshaping.transform(source, items) if is_touched(source) else items
            ),
            lambda source: EDITED if is_touched(source) else PATCHED,
            check_in_place=check_in_place,
            is_validated=check,
            shares_parts=True,
        )

    return changed(records, plan)


def _by_target(
    values: Iterable[tuple[str, str]], is_target: Callable[[str], bool]
) -> dict[str, dict[str, str | None]]:
    """Split each ID.FIELD. An alias may have points, and so may a field such as flow.lower."""
    fields = defaultdict[str, dict[str, str | None]](dict)
    for name, text in values:
        splits = [
            (name[: point.start()], name[point.end() :]) for point in re.finditer(r"\.", name)
        ]
        if not splits:
            raise BadOptions(
                f"`set`: {quoted(name)} is not of the form ID.FIELD, as in spur.length"
            )
        target, field = next((each for each in splits[::-1] if is_target(each[0])), splits[0])
        fields[target][field] = text or None
    return fields
