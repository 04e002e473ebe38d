"""The colours and shapes that the static pictures and the HTML page share.

Arcs have the colours of the GasLib paper. Each kind also has a shape of its own, so that nothing
depends on telling colours apart.
"""

import os
import re
from pathlib import Path
from typing import NamedTuple

from ..._data.instance.scene import Scene


class Style(NamedTuple):
    label: str
    colour: str
    #: As matplotlib calls it.
    marker: str = ""


PIPE = Style("pipe, short pipe", "#000000")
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
TIGHT = Style("pressure at its bound", "#000000", "o")

FINDING = Style("finding", "#d55e00", "s")
CHANGE = Style("change", "#0072b2", "D")
CAUSE = Style("cause of the verdict", "#cc0077", "*")
LIMIT = Style("limit to move", "#d55e00", "h")
BINDING = Style("limit that binds", "#009e73", "p")
MARK_STYLES = (FINDING, CHANGE, CAUSE, LIMIT, BINDING)

SURGE, CHOKE = Style("surge line", "#d02020"), Style("choke line", "#e08a00")
INSIDE = Style("operating point", "#0072b2", "o")
OUTSIDE = Style("operating point outside the diagram", "#cc0077", "X")


def title_of(scene: Scene) -> str:
    title = _with_file(scene.network.title, scene.network.file)
    if scene.scenario_id is not None:
        title += f", scenario {_with_file(scene.scenario_id, scene.scenario_file or '')}"
    if scene.verdict:
        title += f": {scene.verdict.get('status')}" + ("" if scene.state else ", no state")
    return title


def _with_file(name: str | None, file: str) -> str:
    """Adds the file if that says more. In GasLib-4197, every scenario has the id 0."""
    file = os.path.basename(file)
    if not name:
        return file
    letters, stem = (re.sub(r"[\W_]", "", each.lower()) for each in (name, Path(file).stem))
    is_repeated = stem in letters or stem.startswith(letters)
    return name if is_repeated else f"{name} ({file})"
