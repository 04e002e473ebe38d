"""Converting units. It stands apart from the other changes, as it must start quickly."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import orjson

from .._data.format.table import FLOW_BOUND, NODES
from .._data.instance.mixing import stated_gas
from .._data.records import Record
from .._data.records.blocks import Block, Form, Item
from .._data.records.results import CONVERTIBLE_KINDS, state_quantities
from .._errors import Notice, require_choice
from .._files.inputs.batch import Batch
from .._files.inputs.source import Source
from .._files.writing.json_lines import json_lines
from .._tools.transforms.convert import SYSTEMS, Converter, Targets
from .work import Plan, Records, Work, changed

if TYPE_CHECKING:
    from .loading.library import Library


def convert(
    records: Records,
    *,
    system: str | None = None,
    pressure: str | None = None,
    flow: str | None = None,
    length: str | None = None,
    temperature: str | None = None,
    power: str | None = None,
    fields: Mapping[str, str] | None = None,
    norm_density: float | None = None,
    calorific_value: float | None = None,
) -> Records:
    """The records in other units, as `gaslib convert-units` gives them."""
    require_choice("system", system, SYSTEMS)
    units = {"pressure": pressure, "flow": flow, "length": length}
    units |= {"temperature": temperature, "power": power}
    targets = Targets(system, {name: unit for name, unit in units.items() if unit}, fields)
    gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)

    def plan(work: Work) -> Plan:
        converter = Converter(
            targets, gas, lambda text: work.tell(Notice("gas", text, label="note"))
        )
        if not (work.names_net or targets.lack_gas_data(gas)):
            unit_check = _UnitCheck(work, FLOW_BOUND in targets.units)
            return Plan(
                work.sources(), lambda source, items: converter.stream(unit_check(source, items))
            )
        library = work.library()
        return Plan(
            library.sources,
            lambda source, items: converter.with_gas(items, library.network_for_gas(source)),
            in_blocks=False,
            is_about_scenarios=any(source.doc == "scn" for source in library.sources),
        )

    return changed(records, plan, CONVERTIBLE_KINDS)


class _UnitCheck:
    """A flow without a unit gets one for good, so the net must not speak against that one.

    Few files have such flows, and only for them the named files are searched for the net.
    """

    def __init__(self, work: Work, converts_flows: bool) -> None:
        self._work = work
        self._is_needed = converts_flows and work.inputs.has_only_files
        self._checked: set[str] = set()

    @cached_property
    def _library(self) -> "Library":
        return self._work.library(self._work.inputs.batch(), quietly=True)

    def __call__(self, source: Source, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            if self._is_needed and source.name not in self._checked and _lacks_flow_unit(item):
                self._checked.add(source.name)
                self._check(source.name)
            yield item

    def _check(self, file: str) -> None:
        from .._data.instance.nomination import nominations
        from .._tools.rules.scenario_rules import require_meant_unit

        library = self._library
        if len(library.candidates(file)) != 1:
            return
        network = library.network(library.net_of(file))
        for source in (source for source in library.sources if source.name == file):
            for nomination in nominations(self._work.inputs.items(source), network):
                require_meant_unit(nomination)


def _lacks_flow_unit(item: Item) -> bool:
    if isinstance(item, Block):
        return item.form.plan(_form_lacks_flow_unit)
    flows = item.get("flow") if item["kind"] == "node" else None
    return isinstance(flows, list) and any(flow.get("implied") for flow in flows)


def _form_lacks_flow_unit(form: Form) -> bool:
    return any(map(_lacks_flow_unit, form.records))


def in_answer_units(work: Work, batch: Batch, units: Mapping[str, str]) -> Iterator[Source]:
    """Yield the sources with their pressures and flows in these units, for a table.

    A state gets what a gauge reads at each node. The files keep GasLib's meaning of barg, so that
    their tables come back unchanged.
    """
    from .._physics.states.answer_units import AnswerUnits

    inputs = work.inputs
    library = work.library(batch)
    answer = AnswerUnits(**units)
    converter = Converter(
        Targets(None, units), {}, lambda text: work.tell(Notice("gas", text, label="note"))
    )
    to_usual = Converter(Targets(None, AnswerUnits()._asdict()), {}, lambda _text: None)
    for source in library.sources:
        if source.error or not (source.doc or source.items):
            yield source
            continue
        network = library.network_for_gas(source)
        records = list(inputs.records(source))
        if source.state_of is None:
            records = list(converter.with_gas(records, network))
        else:
            states = [record for record in records if record["kind"] == "state"]
            if any(map(has_other_units, states)):
                states = list(to_usual.with_gas(states, network))
            records = [
                *answer.states(states, network),
                *(r for r in records if r["kind"] != "state"),
            ]
        if answer.is_gauge and any(
            r["kind"] in NODES and r.get("height", {}).get("value") for r in records
        ):
            cause = f"in the tables of a net, {answer.pressure} is over the air at sea level"
            work.tell(Notice("gauges", cause, label="note"))
        converted = Source(source.name, source.relative)
        converted.doc = source.doc
        converted.state_of = source.state_of
        converted.items = partial(_records_in, zlib.compress(b"".join(json_lines(records)), 1))
        yield converted


def has_other_units(state: Record) -> bool:
    units = ((field, item["unit"]) for field, item, _ in state_quantities(state))
    return any(
        unit not in ("bar", FLOW_BOUND.usual_unit)
        for field, unit in units
        if field in ("pressure", "flow")
    )


def _records_in(packed: bytes) -> Iterator[Record]:
    return map(orjson.loads, zlib.decompress(packed).splitlines())
