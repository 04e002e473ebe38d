"""States from the solution files (.lsf) that the solver of the TRR 154 writes.

Only pressures, flows and the settings of switches are read. Its other children, such as
pressureSquare, are that solver's own variables.
"""

import math
import os
from collections.abc import Iterator
from typing import Any

from lxml import etree

from ..._data.format.table import ARCS, NODES
from ..._data.records import Record
from ..._errors import GaslibError, quoted

_IDLE = ("closed", "bypass")
_READ = ("pressure", "flow", "open", "active", "configuration")


def lsf_states(data: bytes, name: str) -> Iterator[Record]:
    parser = etree.XMLParser(
        no_network=True, resolve_entities=False, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise GaslibError(f"not well-formed XML: {error.msg}", name, error.lineno) from None
    if root.getroottree().docinfo.doctype:  # type: ignore[union-attr]
        raise GaslibError("a solution file must not have a DOCTYPE", name, 1)
    common: Record = {"kind": "state", "solution": name}
    if nomination := _property(root, "nomination"):
        common["scenario"] = os.path.basename(nomination).removesuffix(".gz").removesuffix(".scn")
    sections = (each for each in root if _tag(each) in ("nodes", "connections"))
    elements = [
        each for section in sections for each in section.iter() if _tag(each) in NODES | ARCS
    ]
    if not elements:
        status = _property(root, "status")
        raise GaslibError(f"this solution holds no state; its status is {quoted(status)}", name, 1)
    for element in elements:
        try:
            yield common | _record(element) | {"readAt": [name, element.sourceline]}
        except ValueError as error:
            subject = f"{_tag(element)} {element.get('id', '')}".rstrip()
            raise GaslibError(f"{subject}: {error}", name, element.sourceline) from None  # type: ignore[arg-type]


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _property(root: Any, name: str) -> str:
    child = root.find(f"{{*}}{name}")
    texts = (
        [] if child is None else [child.text, *(child.get(key) for key in ("value", "name", "id"))]
    )
    return next((text.strip() for text in [root.get(name), *texts] if text and text.strip()), "")


def _record(element: Any) -> Record:
    kind = _tag(element)
    children = {_tag(child): child for child in element}
    if not element.get("id"):
        raise ValueError("it has no id")
    for child in element:
        if _tag(child) in _READ and _said(child) != _said(children[_tag(child)]):
            raise ValueError(f"it has two different values for its {_tag(child)}")
    record: Record = {"id": element.get("id"), "of": kind}
    for field in ("pressure", "flow") if kind in NODES else ("flow",):
        if field in children:
            if not children[field].get("unit"):
                raise ValueError(f"its {field} has no unit")
            record[field] = {"value": _number(children[field]), "unit": children[field].get("unit")}
    if kind in NODES:
        return record
    mode = None
    if "configuration" in children:
        setting = children["configuration"].get("id") or children["configuration"].get("value")
        mode = setting if setting in _IDLE or not setting else "active"
        if setting not in (*_IDLE, "active", None):
            record["configuration"] = setting
    elif "open" in children and not _flag(children["open"]):
        mode = "closed"
    elif "open" in children and kind == "valve":
        mode = "open"
    elif "active" in children and "open" in children:
        mode = "active" if _flag(children["active"]) else "bypass"
    return record | {"mode": mode}


def _said(child: Any) -> tuple[dict[str, str], str]:
    return dict(child.attrib), (child.text or "").strip()


def _number(child: Any) -> float:
    text = child.get("value", child.text or "")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise ValueError(f"its {_tag(child)} {quoted(text)} is not a number")
    return value


def _flag(child: Any) -> bool:
    """A solver's binary may be a little off."""
    value = _number(child)
    if min(abs(value), abs(value - 1)) > 1e-3:
        raise ValueError(f"its {_tag(child)} is {value:g}, but must be 0 or 1")
    return value > 0.5
