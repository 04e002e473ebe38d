"""What the user has chosen about a picture."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from ..._data.format.quantities import NAMED
from ..._data.instance.scene import Scene
from ..._data.units.catalog import admitted
from ..._data.units.unit import UnitError
from ..._errors import quoted
from ..._physics.states.answer_units import AnswerUnits

_INCHES = {"in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72}


class Look(NamedTuple):
    coordinates: str | None = None
    labels: bool | None = None
    #: The name of a colouring. By default it is the pressure.
    colour: str | None = None
    #: The ends of its scale, as they were typed.
    colour_range: tuple[str, str] | None = None
    #: In inches.
    size: tuple[float, float] | None = None
    title: str | None = None

    #: By pressure and flow, the units that the user has asked for.
    units: Mapping[str, str] = {}

    def units_for(self, scene: Scene) -> AnswerUnits:
        """Return those that were asked for, else that of the colour's range, else as written."""
        units = AnswerUnits.as_written(scene.network, scene.nomination, scene.verdict)
        field = (self.colour or "pressure").partition(" [")[0]
        typed = (end.lstrip("+-.0123456789 ") for end in self.colour_range or ())
        if field in AnswerUnits._fields and (unit := next(filter(None, typed), None)):
            with suppress(UnitError):  # the scale says what is wrong with it
                units = units._replace(**{field: admitted(unit, NAMED[field]).name})
        return units._replace(**self.units)

    def titled(self, usual: str) -> str:
        return usual if self.title is None else self.title


def size_in_inches(text: str) -> tuple[float, float]:
    """Of 16x10cm. Raises ValueError."""
    number = r"(\d+(?:\.\d+)?)"
    units = "|".join(_INCHES)
    found = re.fullmatch(rf"{number} *({units})? *x *{number} *({units})", text.strip().lower())
    if found is None:
        raise ValueError(f"{quoted(text)} is no size; write it like 16x10cm, or with mm, in or pt")
    width = float(found[1]) * _INCHES[found[2] or found[4]]
    height = float(found[3]) * _INCHES[found[4]]
    if not (1.9 <= width <= 48 and 1.9 <= height <= 48):
        raise ValueError("each side must be from 5 to 120 cm")
    return width, height


def range_ends(text: str) -> tuple[str, str]:
    """Of 40..70bar. Raises ValueError."""
    low, _, high = (part.strip() for part in text.partition(".."))
    if not (low and high):
        raise ValueError(f"{quoted(text)} is no range; write it like 40..70bar or 0..15%")
    return low, high
