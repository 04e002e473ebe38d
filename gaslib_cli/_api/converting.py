"""Converting units. It stands apart from the other changes, as it must start quickly."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from .._data.format.table import FLOW_BOUND
from .._data.instance.mixing import stated_gas
from .._data.records import Record
from .._data.records.blocks import Block, Form, Item
from .._data.records.results import CONVERTIBLE_KINDS
from .._errors import Notice, require_choice
from .._files.inputs.source import Source
from .._tools.transforms.convert import SYSTEMS, Converter, Targets
from .change import Change, Plan
from .work import Work

if TYPE_CHECKING:
    from .loading.library import Library


def convert(
    records: Iterable[Record],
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
) -> Change:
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

    return Change(records, plan, CONVERTIBLE_KINDS)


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
