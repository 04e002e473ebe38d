from typing import Any

import click

from ..._api.converting import convert
from ..._data.format.quantities import NAMED
from ..._tools.transforms.convert import SYSTEMS
from ..running import options
from ..running.command import Shared, command
from ..running.rewriting import rewrite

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
    memory="The memory does not grow when it writes records, and little for XML. A conversion "
    "that needs gas data holds the net.",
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
@options.tables
@options.of_changes
def convert_units(shared: Shared, **choice: Any) -> None:
    """Convert quantities to other units: GasLib's own, or any that pint knows.

    --unit overrides an option such as --pressure, and that overrides --system. With none of them,
    only the spelling of units is corrected. From XML to XML, only the converted values change. A
    unit that GasLib does not have cannot be written as XML. It also converts states, and the
    reports of balance-check and bounds.
    """
    rewrite(shared, convert, choice)
