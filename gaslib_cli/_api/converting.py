"""Converting units. It stands apart from the other changes, as it must start quickly."""

from collections.abc import Iterable, Mapping

from .._data.instance.mixing import stated_gas
from .._data.records import Record
from .._data.records.results import CONVERTIBLE_KINDS
from .._errors import Notice, require_choice
from .._tools.transforms.convert import SYSTEMS, Converter, Targets
from .change import Change, Plan
from .work import Work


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
            return Plan(work.sources(), lambda _source, items: converter.stream(items))
        library = work.library()
        return Plan(
            library.sources,
            lambda source, items: converter.with_gas(items, library.network_for_gas(source)),
            in_blocks=False,
            is_about_scenarios=any(source.doc == "scn" for source in library.sources),
        )

    return Change(records, plan, CONVERTIBLE_KINDS)
