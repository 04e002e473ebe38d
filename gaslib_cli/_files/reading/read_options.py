"""The settings that all files of one run are read with, and the limits of input."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from typing import Any

from ..._data.format.grammar import Element
from ..._data.format.quantities import NAMED
from ..._data.typed.numbers import TableStyle
from ..._data.units.catalog import admitted, resolve
from ..._data.units.unit import UnitError
from ..._errors import GaslibError, Notice, did_you_mean, quoted
from .forms import Forms

MIB = 1 << 20

ELEMENT_DEPTH = 64
XML_RECORD_BYTES = 8 * MIB
JSON_RECORD_BYTES = 32 * MIB
PROLOG_BYTES = 1 * MIB
ARCHIVE_DEPTH = 4
WORKBOOK_BYTES = 256 * MIB  # unpacked
SHEET_CELLS = 10_000_000  # from A1 to the last row and column that have a value
# An archive may always expand to the floor, and beyond it by this ratio.
EXPANSION_FLOOR = 512 * MIB
EXPANSION_RATIO = 1000


# The settings that all files of one run are read with.

_MOST_SECTIONS = 32


class ReadOptions:
    def __init__(
        self,
        default_units: Mapping[str, str] | None = None,
        on_progress: Callable[[], None] = lambda: None,
    ) -> None:
        self.table_style = TableStyle()
        #: The encoding of the text that is not Unicode, if the user has named one.
        self.encoding: str | None = None
        #: For what the readers of tables have to say.
        self.tell: Callable[[Notice], None] = lambda _notice: None
        self.default_units = {
            name: checked_default(name, unit) for name, unit in (default_units or {}).items()
        }
        #: The shapes of element that the XML reader has met, shared between files.
        self.shapes: dict[object, Any] = {}
        #: Likewise the forms of scenarios, for both readers.
        self.forms = Forms()
        #: Called now and then while a long file is read.
        self.on_progress = on_progress
        #: The kinds of report that are read too, and not refused.
        self.report_kinds: Collection[str] = ()
        #: In seconds, the state that is wanted of a run over time.
        self.time: float | None = None
        #: From the name of a file to its default units, where configs may make them differ.
        self.units_of_file: Callable[[str], dict[str, str]] | None = None
        self._variants: dict[object, ReadOptions] = {}

    def for_file(self, name: str) -> "ReadOptions":
        """With the default units of that file. What has been learnt from others depends on them."""
        units = self.units_of_file(name) if self.units_of_file else self.default_units
        if units == self.default_units:
            return self
        key = tuple(sorted(units.items()))
        if key not in self._variants:
            variant = self._variants[key] = copy(self)
            variant.default_units = units
            variant.shapes = {}
            variant.forms = Forms()
        return self._variants[key]

    @property
    def takes_states(self) -> bool:
        return "state" in self.report_kinds

    def remember(self, key: object, shapes: Any) -> Any:
        if len(self.shapes) >= _MOST_SECTIONS:
            self.shapes.clear()
        self.shapes[key] = shapes
        return shapes

    def default_unit(self, element: Element) -> str | None:
        """The unit that the user wants in place of the schema's default, if any."""
        quantity = element.quantity
        if quantity is None or quantity.name not in self.default_units:
            return None
        unit = self.default_units[quantity.name]
        try:
            return resolve(unit, quantity).name
        except UnitError:  # such as kg/s, which suits a nomination's power but not a drive's
            return None


def checked_default(name: str, unit: str) -> str:
    if name not in NAMED:
        hint = did_you_mean(name, NAMED) or f"; there are {', '.join(NAMED)}"
        raise GaslibError(f"{quoted(name)} is not a quantity{hint}")
    try:
        return admitted(unit, NAMED[name]).name
    except UnitError as error:
        raise GaslibError(str(error)) from None
