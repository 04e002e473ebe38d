from collections.abc import Iterable

import click

from .._errors import Notice
from .._format.quantities import NAMED
from .._inputs.source import Source
from .._instance.mixing import stated_gas
from .._records.blocks import Item
from .._running import options
from .._running.command import command
from .._running.rewriting import Rewriter, rewriting_run
from .._running.shared import Shared
from .._transforms.convert import SYSTEMS, Converter, Targets

_MORE = {
    "flow": " Write 1e6m3/d for millions a day. A mass flow or a power needs gas data.",
    "pressure": " With barg, differences of pressure stay in bar.",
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
        ("Write records in SI units.", "gaslib convert-units --system si demo/demo.net"),
        (
            "Write XML, and keep its layout.",
            "gaslib convert-units --pressure barg demo/demo.net -o gauge.net",
        ),
        (
            "Convert to mass flows, with the gas data of the net.",
            "gaslib convert-units --flow kg/s demo/",
        ),
    ],
    memory="The memory does not grow when it writes records. For XML output, and for conversions "
    "that need gas data, it holds one file at a time.",
)
@options.inputs
@click.option(
    "--system",
    type=options.Choice(SYSTEMS),
    help="si: SI units, as far as GasLib has them. gaslib: the units of the published files.",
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
    shared: Shared,
    system: str | None,
    fields: dict[str, str],
    norm_density: float | None,
    calorific_value: float | None,
    **units: str | None,
) -> None:
    """Convert quantities to other units: GasLib's own, or any that pint knows.

    --unit overrides an option such as --pressure, and that overrides --system. With none of them,
    only the spelling of units is corrected. From XML to XML, only the converted values change. A
    unit that GasLib does not have cannot be written as XML.
    """
    targets = Targets(system, {name: unit for name, unit in units.items() if unit}, fields)
    gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)
    with rewriting_run(shared, takes_states=True) as run:
        rewriter = Rewriter(run)
        converter = Converter(targets, gas, lambda text: run.tell(Notice(text, text, label="note")))
        if not (shared.names_net or targets.lack_gas_data(gas)):
            rewriter.write(lambda _source, items: converter.stream(items), rewriter.sources())
            return
        library = run.library(run.inputs.batch())
        sources: Iterable[Source] = library.sources
        if any(source.doc == "scn" for source in sources):
            sources = rewriter.scenarios_if_one_file(sources)

        def with_gas(source: Source, items: Iterable[Item]) -> Iterable[Item]:
            return converter.with_gas(items, library.network_for_gas(source))

        rewriter.write(with_gas, sources, in_blocks=False)
