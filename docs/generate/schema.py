"""The JSON Schema of records, from the table of the format."""

import json
from typing import Any

from gaslib_cli._data.format import grammar
from gaslib_cli._data.format.grammar import Attribute, Element
from gaslib_cli._data.format.table import DOCUMENTS
from gaslib_cli._data.records import FORMAT

Schema = dict[str, Any]

_STRING, _INTEGER = {"type": "string"}, {"type": "integer"}
_TYPES = {
    grammar.DOUBLE: {"$ref": "#/$defs/double"},
    grammar.DECIMAL: {"type": "number"},
    grammar.INTEGER: _INTEGER,
    grammar.BOOLEAN: {"type": "boolean"},
}
_OWN_KEYS = {
    "kind": _STRING,
    "doc": {"enum": list(DOCUMENTS)},
    "format": {"const": FORMAT},
    "scenario": _STRING,
    "comments": {"type": "array", "items": _STRING},
    "schemaLocation": _STRING,
    "unknownIn": _STRING,
    "file": _STRING,
    "line": _INTEGER,
}
_REPORTS = {
    "error": "file message",
    "info": "file doc counts",
    "topology": "file nodes arcs components cycles",
    "stat": "of field unit count min median mean max sum",
    "balance": "file scenario status supply demand imbalance",
    "finding": "code severity file line id message",
    "change": "op of id field old new",
    "changes": "op of field count",
    "bounds": "file scenario id pressureMin pressureMax flowMin flowMax",
    "rule": "code category severity summary explanation",
    "law": "file scenario id of from to",
    "verdict": "file scenario status reason model",
    "state": "id",
    "machine": (
        "file scenario station id volumeFlow head speed power fuel ratio efficiency withinDiagram"
    ),
}


def _scalar(attribute: Attribute) -> Schema:
    return (
        {"enum": list(attribute.choices)}
        if attribute.choices
        else _TYPES.get(attribute.type, _STRING)
    )


def _quantity(name: str) -> Schema:
    gas = {"type": "object", "required": ["value", "unit"]}
    properties = {"value": _TYPES[grammar.DOUBLE], "unit": _STRING, "implied": {"const": True}}
    properties |= {"exact": _STRING, "normDensity": gas, "calorificValue": gas}
    if name == "bound":
        properties["bound"] = {"enum": ["lower", "upper", "both"]}
    required = [key for key in ("bound", "value", "unit") if key in properties]
    return {"type": "object", "required": required, "properties": properties}


def _element(element: Element) -> Schema:
    if element.text:
        return _STRING
    schema: Schema = {"type": "object", "required": list(element.required)}
    properties = {name: _scalar(attribute) for name, attribute in element.attributes.items()}
    if element.is_number:
        name = "bound" if element.is_bound else "quantity" if element.quantity else "number"
        schema = {"$ref": f"#/$defs/{name}"}
        properties = {}
    for name, child in element.children.items():
        inner = _element(child.element)
        properties[name] = {"type": "array", "items": inner} if child.repeats else inner
    return schema | {"properties": properties} if properties else schema


def _case(condition: Schema, then: Schema) -> Schema:
    values = {key: {"const": value} for key, value in condition.items()}
    return {"if": {"properties": values, "not": {"required": ["unknownIn"]}}, "then": then}


def records_schema() -> str:
    definitions: Schema = {
        "double": {"anyOf": [{"type": "number"}, {"enum": list(grammar.INFINITIES)}]},
        "number": {
            "type": "object",
            "required": ["value"],
            "properties": {"value": _TYPES[grammar.DOUBLE]},
        },
        "quantity": _quantity("quantity"),
        "bound": _quantity("bound"),
    }
    by_doc = []
    for doc, document in DOCUMENTS.items():
        cases = []
        for element in (document.header, *document.kinds.values()):
            schema = definitions[f"{doc}.{element.name}"] = _element(element)
            if element is document.header or doc == "scn":
                schema["required"].append("format" if element is document.header else "scenario")
            cases.append(_case({"kind": element.name}, {"$ref": f"#/$defs/{doc}.{element.name}"}))
        by_doc.append(_case({"doc": doc}, {"allOf": cases}))
    reports = [_case({"kind": kind}, {"required": keys.split()}) for kind, keys in _REPORTS.items()]
    top = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"One line of gaslib's JSON Lines, format {FORMAT}",
        "type": "object",
        "required": ["kind"],
        "if": {
            "properties": {"kind": {"enum": list(_REPORTS)}},
            "not": {"required": ["unknownIn"]},
        },
        "then": {"$ref": "#/$defs/report"},
        "else": {"$ref": "#/$defs/record"},
    }
    record = {"required": ["doc", "file", "line"], "properties": _OWN_KEYS, "allOf": by_doc}
    definitions = {"record": record, "report": {"allOf": reports}} | definitions
    # One definition a line keeps the file short and its changes readable.
    lines = ",\n".join(
        f"    {json.dumps(name)}: {json.dumps(each)}" for name, each in definitions.items()
    )
    head = "".join(f"  {json.dumps(key)}: {json.dumps(value)},\n" for key, value in top.items())
    return f'{{\n{head}  "$defs": {{\n{lines}\n  }}\n}}\n'
