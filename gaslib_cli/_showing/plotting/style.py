"""The colours and shapes of all pictures, and what the user has chosen about one."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..._data.format.quantities import NAMED
from ..._data.instance.scenario import Scene
from ..._data.records.results import time_of
from ..._data.typed.numbers import clock
from ..._data.units.catalog import admitted
from ..._data.units.unit import UNITS, UnitError
from ..._errors import quoted
from ..._physics.states.answer_units import AnswerUnits

# The colours and shapes that the static pictures and the HTML page share.
#
# Arcs have the colours of the GasLib paper. Each kind also has a shape of its own, so that nothing
# depends on telling colours apart.


class Style(NamedTuple):
    label: str
    colour: str
    #: As matplotlib calls it.
    marker: str = ""


PIPE = Style("pipe", "#000000")
STATION = Style("compressor station", "#ff0000", "o")
ARC_STYLES = {
    "pipe": PIPE,
    "shortPipe": PIPE,
    "splitPipe": PIPE,
    "anyPressureArc": Style("any-pressure arc", "#808080", "P"),
    "valve": Style("valve", "#008000", "s"),
    "resistor": Style("resistor", "#00ffff", "h"),
    "controlValve": Style("control valve", "#ffa500", "D"),
    "compressorStation": STATION,
}
ENTRY, EXIT = Style("entry", "#1f5fd0", "^"), Style("exit", "#9a3fb5", "v")
INNER = Style("inner node", "#333333", "o")
MISSING = Style("node that the net lacks", "#d00000", "P")
#: By the side of the bound.
TIGHT = {
    "lower": Style("at its lower bound", "#0072b2", "v"),
    "upper": Style("at its upper bound", "#b00000", "^"),
}

ERROR_MARK = Style("error", "#d00000", "X")
FINDING = Style("finding", "#c08a00", "s")
GHOST = Style("arc that is not in this net", "#0072b2")
OFF_DIAGRAM = Style("machine outside its diagram", "#cc0077", "P")
CHANGE = Style("change", "#0072b2", "D")
CAUSE = Style("cause of the verdict", "#cc0077", "*")
LIMIT = Style("limit to move", "#d55e00", "h")
BINDING = Style("limit that binds", "#009e73", "o")
#: The most important first.
MARK_STYLES = (CAUSE, ERROR_MARK, LIMIT, BINDING, OFF_DIAGRAM, FINDING, CHANGE)

SURGE, CHOKE = Style("surge line", "#d02020"), Style("choke line", "#e08a00")
INSIDE = Style("operating point", "#0072b2", "o")
OUTSIDE = Style("operating point outside the diagram", "#cc0077", "X")


def unit_name(unit: str) -> str:
    """As people write it."""
    name = {
        "W_per_m_square_per_K": "W/(m_square K)",
        "1000m_cube_per_hour": "\N{MULTIPLICATION SIGN} 1000 m_cube/h",
        "per_min": "1/min",
        "Celsius": "\N{DEGREE SIGN}C",
        "Fahrenheit": "\N{DEGREE SIGN}F",
    }.get(unit, unit.replace("_per_hour", "/h").replace("_per_", "/"))
    return name.replace("_cube", "\N{SUPERSCRIPT THREE}").replace("_square", "\N{SUPERSCRIPT TWO}")


def with_unit(label: str, unit: str) -> str:
    """For an axis."""
    name = unit_name(unit).removeprefix("\N{MULTIPLICATION SIGN} ")
    return f"{label} [{name}]" if unit else label


def with_unit_names(text: str) -> str:
    """For a message, in which a unit follows its number."""
    return re.sub(
        r"(?<=\d )\w+", lambda word: unit_name(word[0]) if word[0] in UNITS else word[0], text
    )


def shown(value: Any, digits: int = 12) -> str:
    """Any value of a record."""
    if isinstance(value, dict) and "value" in value:
        return f"{shown(value['value'], digits)} {unit_name(str(value.get('unit', '')))}".rstrip()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{name} {shown(each)}" for name, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(shown, value))
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def title_of(scene: Scene) -> str:
    title = _with_file(scene.network.title, scene.network.file)
    if scene.scenario_id is not None:
        title += f", scenario {_with_file(scene.scenario_id, scene.scenario_file or '')}"
    time = None if scene.run else time_of(next(iter(scene.state.values()), {}))
    title += "" if time is None else f" at {clock(time)}"
    title += f", {scene.run_name}" if scene.run_name else ""
    if scene.verdict:
        title += f": {scene.verdict.get('status')}" + (
            "" if scene.state or scene.run else ", no state"
        )
    return title


def _with_file(name: str | None, file: str) -> str:
    """Adds the file if that says more. In GasLib-4197, every scenario has the id 0."""
    file = os.path.basename(file)
    if not name:
        return file
    letters, stem = (re.sub(r"[\W_]", "", each.lower()) for each in (name, Path(file).stem))
    is_repeated = stem in letters or stem.startswith(letters)
    return name if is_repeated else f"{name} ({file})"


# What the user has chosen about a picture.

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
