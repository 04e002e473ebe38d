"""The operations that give a changed instance: of its scenarios, of its net, or a part."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

from .._data.format.quantities import FLOW, LENGTH
from .._data.instance.network import FLOW_UNIT, Network
from .._data.instance.nomination import Nomination, nominations
from .._data.records import Record, error_at
from .._data.records.blocks import Item
from .._data.records.documents import documents
from .._data.records.results import RESULT_KINDS, time_of
from .._data.typed.quantities import amount_of, option_value
from .._data.units.catalog import admitted
from .._data.units.unit import Unit
from .._errors import BadOptions, GaslibError, Notice, counted, listed, quoted, require_choice
from .._files.inputs.inputs import Inputs
from .._files.inputs.source import Source, rebased
from .._tools.reports.balance import Criteria
from .._tools.transforms.extracting import Extractor, NetPart
from .._tools.transforms.scaling import SIDES, Scaler, Scaling
from .._tools.transforms.simplifying import kinds_to_open
from .loading.library import Library, ScenarioChoice
from .loading.reshaping import Relaxing, Reshaping
from .loading.stored_states import States
from .work import ANEW, EDITED, PATCHED, Names, Plan, Records, Work, changed, names


def scale(
    records: Records,
    factor: float | None = None,
    *,
    total: float | str | None = None,
    ids: Names = (),
    rebalance: str | None = None,
    new_id: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
    scenario: Names = (),
) -> Records:
    """The records with more or less gas, as `gaslib scale` gives them."""
    require_choice("rebalance", rebalance, SIDES)
    if factor is not None and total is not None:
        raise BadOptions("give only one of `factor` and `total`")
    if factor is not None and not 0 <= factor < math.inf:
        raise BadOptions("`factor` must be finite, and at least 0")
    amount = None if total is None else _total(total)
    criteria = Criteria(rel_tol=rel_tol, abs_tol=abs_tol)
    scaling = Scaling(factor, amount, tuple(names(ids)), rebalance, criteria, new_id)

    def plan(work: Work) -> Plan:
        scaler = Scaler(
            scaling,
            lambda error: work.tell(Notice("past bounds", error.cause, error.file, error.line)),
        )
        if not (scaling.needs_whole_scenarios or work.names_net or scenario):
            return Plan(
                work.sources(), lambda _, items: scaler.stream(items), is_about_scenarios=True
            )
        library = work.library()
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))

        def transform(source: Source, items: Iterable[Item]) -> Iterable[Item]:
            if source.doc != "scn":
                return scaler.stream(items)
            network = library.optional_network(source.name, "its bounds are not checked")
            return scaler.with_net(items, network, partial(choice.wants, source))

        sources = choice.among(library.sources)
        return Plan(sources, transform, in_blocks=False, is_about_scenarios=True)

    return changed(records, plan)


def _total(given: float | str) -> tuple[float, Unit]:
    try:
        number, unit = amount_of(given, FLOW_UNIT)
        if not 0 < number < math.inf:
            raise ValueError(f"{quoted(given)} is not a positive number with a unit")
        return number, admitted(unit, FLOW)
    except ValueError as error:
        raise BadOptions(f"`total`: {error}") from None


def sample(
    records: Records, count: int = 1, *, spread: float = 0.1, seed: int = 0, scenario: Names = ()
) -> Records:
    """As `gaslib sample` gives them. The net must be among the records."""
    from .._tools.transforms.scaling import Sampling
    from .loading.reshaping import with_samples

    if count < 1:
        raise BadOptions("`count` must be at least 1")
    if not 0 <= spread <= 1:
        raise BadOptions("`spread` is a share of each flow, and so at most 1")

    def plan(work: Work) -> Plan:
        library = work.library()
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))
        sources = choice.among(library.sources)
        work.expect(len(sources) + (count - 1) * sum(source.doc == "scn" for source in sources))
        drawn = with_samples(work.inputs, library, choice, count, Sampling(spread, seed))
        return Plan(drawn, is_about_scenarios=True, shares_parts=True)

    return changed(records, plan)


# Changes of a net and the files that belong to it.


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
    from .._files.tables.rows import TableChoices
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


# Taking a part out of an instance.


def extract(
    records: Records,
    ids: Names,
    *,
    hops: int | None = None,
    cut: Names = (),
    scenario: Names = (),
    states: Iterable[Record] = (),
) -> Records:
    """The records of a part of the net with its other files, as `gaslib extract` gives them.

    `states`, such as a `Solution`, or those among the records say what the cut arcs carry.
    """
    nodes = names(ids)
    if not nodes:
        raise BadOptions("name at least one node with `id`")
    if hops is not None and hops < 0:
        raise BadOptions("`hops` must be at least 0")
    if hops is None and not cut:
        hops = 1 if len(set(nodes)) == 1 else 0

    def plan(work: Work) -> Plan:
        library = work.library(work.batch(reports=True))
        library.only_net("extract")
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))
        sources = [each for each in choice.among(library.sources) if each.doc or not each.items]

        def extractor(_net: str, network: Network) -> Extractor:
            arcs = list(map(network.arc_spellings.find, names(cut)))
            part = NetPart(network, list(map(network.node_spellings.find, nodes)), hops, arcs)
            _tell_idle_cuts(work, part, arcs)
            cases = _cases(work, library, choice, network)
            return Extractor(part, cases, work.tell)

        transform = Reshaping(library, extractor).transform
        return Plan(rebased(sources), transform, writing=lambda _source: ANEW, shares_parts=True)

    return changed(records, plan, RESULT_KINDS, states)


def _tell_idle_cuts(work: Work, part: NetPart, cut: list[str]) -> None:
    ends = Counter(end.arc.id for each in part.cut_ends.values() for end in each)
    if inner := [name for name in cut if ends[name] == 2]:
        cause = (
            f"both ends of {listed(inner)} are in the part; the arc is left out, and both get its "
            "flow"
        )
        work.tell(Notice("inner cut", cause, part.network.file))
    if outer := [name for name in cut if not ends[name]]:
        work.tell(
            Notice("outer cut", f"the part does not reach {listed(outer)}", part.network.file)
        )


def _cases(
    work: Work, library: Library, choice: ScenarioChoice, network: Network
) -> Iterator[tuple[Nomination, Mapping[str, Record] | None]]:
    """Each scenario, with its state if there is one."""
    states = States(work.inputs, library.sources)
    files = [source for source in choice.among(library.sources) if source.doc == "scn"]
    is_any_used = False
    for source in files:
        for nomination in nominations(
            choice.wanted_items(source, work.inputs.items(source)), network
        ):
            header = nomination.header
            key = states.of_scenario(header["file"], header["id"], is_only=len(files) == 1)
            if key and time_of(states.first_record(key)) is not None:
                raise error_at(
                    header, "its state is a run over time, in which a part does not balance"
                )
            if key is None and (any(states) or states.verdicts):
                cause = (
                    f"there is no state of scenario {header['id']}, so its flows at the cuts stay "
                    "open"
                )
                work.tell(Notice("no state", cause, header["file"]))
            is_any_used |= key is not None
            yield nomination, key and states.read(key, network).by_id
    if any(states) and not is_any_used:
        raise GaslibError(
            "the states belong to no scenario among the inputs; give their scn files too"
        )
