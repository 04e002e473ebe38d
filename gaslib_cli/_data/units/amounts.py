"""A number with its unit in one word, as options take it: 5km, or 12 1e6m3/d."""

import math
import re

from ..._errors import GaslibError, quoted
from ..format.quantities import Quantity
from .catalog import admitted
from .unit import Unit, UnitError


def parse_amount(
    text: str, quantity: Quantity, default_unit: str | None = None
) -> tuple[float, Unit]:
    """It must be positive. A unit that starts with a digit needs a space before it."""
    found = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", text)
    if not found or not 0 < float(found[1]) < math.inf or found[2].startswith(","):
        raise GaslibError(f"{quoted(text)} is not a positive number with a unit")
    name = found[2] or default_unit
    if not name:
        raise GaslibError(
            f"{quoted(text)} has no unit; write it like {found[1]}{quantity.units[-1]}"
        )
    if re.search(r".1000$", found[1]) and text.strip().startswith(f"{found[1]}m_cube_per_h"):
        raise GaslibError(f"in {quoted(text)}, put a space between the number and its unit")
    try:
        return float(found[1]), admitted(name, quantity)
    except UnitError as error:
        raise GaslibError(str(error)) from None
