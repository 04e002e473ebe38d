"""Defects of typed objects."""

from ..._data.instance.elements import Located
from ..._data.records.defects import Defect, Rule


def defect_of(rule: Rule, element: Located, cause: str) -> Defect:
    record = {"kind": element.kind, "id": element.id, "file": element.file, "line": element.line}
    return Defect(rule, record, (), cause)
