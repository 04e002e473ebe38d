from collections.abc import Iterable
from typing import Any

import click

from .._analysis.convert import SYSTEMS, Converter, Targets
from .._analysis.gas import stated_gas
from .._format.quantities import NAMED
from .._inputs.source import Source
from .._reading.reader import Notice
from .._records import Record
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter
from .._running.session import Session

_MORE = {
    "flow": " A mass flow or a power needs gas data.",
    "pressure": " Differences take no offset.",
}
_quantity_options = options.together(
    *(
        click.option(
            f"--{name}",
            metavar="UNIT",
            shell_complete=options.completing(quantity.units.__iter__),
            help=f"The unit for every {name}.{_MORE.get(name, '')}",
        )
        for name, quantity in NAMED.items()
    )
)


@command(
    "convert-units",
    examples=[
        ("Records in SI units.", "gaslib convert-units --system si demo/demo.net"),
        (
            "XML, with its layout kept.",
            "gaslib convert-units --pressure barg demo/demo.net -o gauge.net",
        ),
        ("Mass flows, with the net's gas.", "gaslib convert-units --flow kg/s demo/"),
    ],
    memory="Flat when it writes records. XML output and conversions that need gas data hold "
    "one file at a time.",
)
@options.inputs
@click.option(
    "--system",
    type=options.Choice(SYSTEMS),
    help="SI units as far as GasLib has them, or those that the published files use.",
)
@_quantity_options
@click.option(
    "--unit",
    "fields",
    multiple=True,
    metavar="FIELD=UNIT",
    callback=options.assignments,
    shell_complete=options.completing_units(options.field_units),
    help="The unit for one field, such as diameter=mm.",
)
@options.gas
@options.net
@options.rewriting
@options.common
def convert_units(
    system: str | None,
    fields: dict[str, str],
    norm_density: float | None,
    calorific_value: float | None,
    **shared: Any,
) -> None:
    """Convert quantities to other units: GasLib's own, or any that pint knows.

    --unit beats a quantity's option, which beats --system. With none of them, only the spelling
    of units is corrected. XML to XML changes nothing but the converted values, and a unit that
    GasLib XML does not have is refused.
    """
    targets = Targets(system, {n: unit for n in NAMED if (unit := shared.pop(n))}, fields)
    gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)
    with Session(**shared) as session:
        rewriter = Rewriter(session)
        converter = Converter(
            targets, gas, lambda text: session.tell(Notice(text, text, label="note"))
        )
        if not (session.names_net or targets.lack_gas_data(gas)):
            rewriter.write(lambda _source, records: converter.stream(records), rewriter.sources())
            return
        batch = session.batch()
        instances = session.instances(batch)

        def with_gas(source: Source, records: Iterable[Record]) -> Iterable[Record]:
            return converter.with_gas(records, instances.network_for_gas(source))

        has_scenario = any(doc == "scn" for _, doc in batch.listing)
        rewriter.write(with_gas, rewriter.scenarios_if_one_file(batch) if has_scenario else batch)
