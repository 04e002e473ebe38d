"""Holds a raw record against the table: types its values, fills its units, reports the rest.

Both readers pass their records through here. Afterwards every known key has the shape that the
table gives it, and only a value for which a fatal defect was reported can still be raw text.
"""

import math
from copy import deepcopy
from functools import lru_cache
from typing import Any

from ..._data.format.grammar import (
    DATE,
    DECIMAL,
    DOUBLE,
    ID,
    ID_PATTERNS,
    NAME,
    NUMERIC,
    TEXT,
    Attribute,
    Child,
    Either,
    Element,
    Members,
    Misspelt,
    Unreadable,
    is_date,
    is_id,
    parse,
    spell,
    tidy,
)
from ..._data.format.table import CS, DOCUMENTS, DRIVES, MACHINES, XSI_NAMESPACE
from ..._data.records import (
    COMMENT,
    QUANTITY_KEYS,
    RECORD_KEYS,
    TEXT_KEY,
    Path,
    Record,
    is_wrapper,
    rules,
    unescaped,
)
from ..._data.records.rules import NOTE, Defect, Report, Rule
from ..._data.units.catalog import ambiguity, resolve
from ..._data.units.unit import UnitError
from ..._data.units.values import value_in
from ..._errors import counted, did_you_mean, quoted
from .read_options import ELEMENT_DEPTH, ReadOptions

_CS_NAMES = {CS.root.name, *CS.kinds, *CS.kinds["compressorStation"].children, *MACHINES, *DRIVES}
_GAS_UNITS = {"normDensity": "kg_per_m_cube", "calorificValue": "MJ_per_m_cube"}


class _WrongShape(Exception):
    """A JSON value that no XML could have produced; the argument says what was expected."""


def conform(
    record: Record,
    element: Element | None,
    options: ReadOptions,
    report: Report,
    *,
    is_stored: bool = False,
) -> None:
    """Works in place. Without an `element`, the record is one that GasLib does not define."""
    checker = _Checker(record, options, report, is_stored)
    if element is None:
        checker.check_unknown_record()
    else:
        checker.check(record, element, ())


class _Checker:
    def __init__(
        self, record: Record, options: ReadOptions, report: Report, is_stored: bool
    ) -> None:
        self._is_stored = is_stored
        self._record = record
        self._options = options
        self._report = report

    def _flag(self, rule: Rule, path: Path, cause: str, lacks: str | None = None) -> None:
        self._report(Defect(rule, self._record, path, cause, lacks=lacks))

    def check(self, node: Record, element: Element, path: Path) -> None:
        unknown = []
        malformed = []
        for key, value in tuple(node.items()):
            if value is None:
                del node[key]
                continue
            try:
                if attribute := element.attributes.get(key):
                    node[key] = self._scalar(value, attribute, path, key)
                    if node[key] is None:
                        del node[key]
                elif child := element.children.get(key):
                    if type(value) is dict and _is_plain_quantity(value, child):
                        continue
                    node[key] = self._child(value, child, (*path, key))
                elif not path and key in RECORD_KEYS:
                    pass
                elif element.quantity and key in QUANTITY_KEYS:
                    _check_quantity_key(key, value)
                else:
                    _check_unknown_value(value)
                    if not is_schema_hint(key, value, element):
                        unknown.append(key)
            except _WrongShape as expected:
                self._flag(rules.BAD_RECORD, (*path, key), f"must be {expected}")
                malformed.append(key)
        if unknown or not _is_complete(element, tuple(node)):
            self._check_presence(node, element, path, unknown)
        for key in malformed:
            del node[key]
        if element.quantity:
            self._check_unit(node, element, path)

    def check_unknown_record(self) -> None:
        record = self._record
        kind = record["kind"]
        document = DOCUMENTS[record["doc"]]
        keys = [key for key in record if key not in RECORD_KEYS]
        if is_wrapper(record):
            for key in keys:
                if not is_schema_hint(key, record[key], Element(kind)):
                    self._report_unknown(record, Element(kind), (), key)
        elif kind in _CS_NAMES and record["doc"] == "net":
            self._flag(rules.UNKNOWN_ELEMENT, (), "belongs in a cs file, and is not used here")
        elif kind == "node" and record["doc"] == "scn" and "id" not in record:
            self._flag(rules.UNKNOWN_ELEMENT, (), "has no id and nominates nothing, so is not used")
        elif kind in document.kinds:
            self._flag(rules.UNKNOWN_ELEMENT, (), f"is not allowed in <{record['unknownIn']}>")
        elif kind != COMMENT or "unknownIn" in record:
            hint = did_you_mean(kind, [*document.kinds, *document.sections])
            self._flag(rules.UNKNOWN_ELEMENT, (), f"unknown element{hint}")
        for key in keys:
            try:
                _check_unknown_value(self._record[key])
            except _WrongShape as expected:
                self._flag(rules.BAD_RECORD, (key,), f"must be {expected}")
                del self._record[key]

    def _child(self, value: Any, child: Child, path: Path) -> Any:
        if not child.repeats:
            return self._one_child(value, child.element, path)
        # PowerShell unwraps an array of one.
        items = value if isinstance(value, list) else [value]
        if child.most and len(items) > child.most:
            cause = f"occurs {len(items)} times, but at most {child.most} are allowed"
            self._flag(rules.TOO_MANY, (*path, child.most), cause)
        if child.required and not items:
            self._flag(rules.MISSING_ELEMENT, path[:-1], f"<{path[-1]}> is missing", str(path[-1]))
        elif 0 < len(items) < child.least:
            cause = f"has {counted(len(items), child.element.name)}, but needs {child.least}"
            self._flag(rules.TOO_FEW, path[:-1], cause)
        return [self._one_child(item, child.element, (*path, i)) for i, item in enumerate(items)]

    def _one_child(self, value: Any, element: Element, path: Path) -> Any:
        if element.text:
            return self._scalar(value, element.text, path)
        if not isinstance(value, dict):
            raise _WrongShape('an object with a "value"' if element.is_number else "an object")
        self.check(value, element, path)
        return value

    def _scalar(self, value: Any, attribute: Attribute, path: Path, key: str = "") -> Any:
        if type(value) is str:
            if value in attribute.choices or (attribute.type == NAME and value == value.strip()):
                return value
            if attribute.type == TEXT or (attribute.type == ID and is_id(value)):
                return value
        elif type(value) in (float, int) and (
            attribute.type == DOUBLE or (attribute.type == DECIMAL and abs(value) < 1e15)
        ):
            return value
        if isinstance(value, dict | list):
            raise _WrongShape("a number" if attribute.type in NUMERIC else "a string")
        if key and key not in ("value", "unit"):
            path = (*path, key)
        if isinstance(value, float) and attribute.type != DECIMAL:
            value = tidy(value)
        text = value if isinstance(value, str) else spell(value, _speller(attribute))
        try:
            value = parse(text, attribute)
        except Misspelt as slip:
            self._flag(rules.VALUE_SPELLING, path, str(slip))
            value = slip.value
        except Unreadable as error:
            rule = _rule_for_unreadable(attribute)
            self._flag(rule if attribute.is_vital else rule.milder(), path, str(error))
            return text
        if attribute.type in ID_PATTERNS:
            pattern, length = ID_PATTERNS[attribute.type]
            if not pattern.fullmatch(value):
                cause = f"must be a letter and then letters, digits or _, {length} in all"
                self._flag(rules.BAD_ID, path, f"{quoted(value)} {cause}")
        elif attribute.type == DATE and not is_date(value):
            self._flag(rules.BAD_DATE, path, f"{quoted(value)} is not a date such as 2024-12-31")
        return value

    def _check_presence(
        self, node: Record, element: Element, path: Path, unknown: list[str]
    ) -> None:
        """Reports what is missing and what is unknown; a typo, which is both, only once."""
        absent = [(rules.MISSING_ATTRIBUTE, key) for key in element.required if key not in node]
        lacks_unit = unknown and element.quantity and "unit" not in node
        if lacks_unit and _likeliest_typo("unit", unknown):
            absent.append((rules.MISSING_ATTRIBUTE, "unit"))
        if element.content:
            missing, conflicts = _content_faults(element, tuple(node))
            absent += [(rules.MISSING_ELEMENT, key) for key in missing]
            for first, second in conflicts:
                cause = f"<{first}> and <{second}> exclude each other"
                self._flag(rules.MIXED_VARIANTS, (*path, second), cause)
        for rule, key in absent:
            typo = _likeliest_typo(key, unknown)
            if typo:
                unknown.remove(typo)
                meant = "the attribute " * (typo == f"<{key}>") + f"'{key}'"
                self._flag(rule, (*path, typo), f"is not known; did you mean {meant}?")
            elif rule is rules.MISSING_ATTRIBUTE:
                rule = rule if element.attributes[key].is_vital else rule.milder()
                self._flag(rule, path, f"the attribute {key} is missing", key)
            elif f"<{key}>" not in node:
                self._flag(rule, path, f"<{key}> is missing", key)
        for key in unknown:
            self._report_unknown(node, element, path, key)

    def _report_unknown(self, node: Record, element: Element, path: Path, key: str) -> None:
        name = unescaped(key)
        at = (*path, key)
        if key == TEXT_KEY:
            self._flag(rules.STRAY_TEXT, path, f"holds the text {quoted(node[key])}")
        elif not isinstance(node[key], dict | list):
            hint = did_you_mean(name, element.attributes)
            if name.endswith("}schemaLocation"):
                hint = f"; the xsi namespace is {XSI_NAMESPACE}"
            self._flag(rules.UNKNOWN_ATTRIBUTE, at, f"unknown attribute{hint}")
        elif name in element.children and name in node:
            repeated = element.children[name].element
            if repeated.text:
                self._flag(rules.TOO_MANY, at, "occurs again")
            elif self._all_say(node[name], node[key], repeated):
                self._flag(rules.REPEATED_ELEMENT.milder(), at, "occurs again, with the same value")
            else:
                self._flag(rules.REPEATED_ELEMENT, at, "occurs again")
        elif name in element.children:
            self._flag(rules.UNKNOWN_ELEMENT, at, "has markup in it, but must be plain text")
        else:
            hint = did_you_mean(name, element.children.keys() - node.keys())
            self._flag(rules.UNKNOWN_ELEMENT, at, f"unknown element{hint}")

    def _all_say(self, first: Record, repeats: Any, element: Element) -> bool:
        """Whether each of the raw `repeats` means what the `first` of its kind does."""
        defects: list[Defect] = []
        quiet = _Checker(self._record, self._options, defects.append, self._is_stored)
        for repeat in deepcopy(repeats if isinstance(repeats, list) else [repeats]):
            if not isinstance(repeat, dict) or not isinstance(first, dict):
                return False
            quiet.check(repeat, element, (element.name,))
            if repeat != first and (defects or not _is_same_quantity(repeat, first, element)):
                return False
        return True

    def _check_unit(self, node: Record, element: Element, path: Path) -> None:
        quantity = element.quantity
        assert quantity is not None
        if "unit" not in node or node.get("implied"):
            fallback = node.get("unit", element.default_unit)
            node["unit"] = self._options.default_unit(element) or fallback
            node["implied"] = True
        name = node["unit"]
        if name in quantity.units:
            return
        try:
            meant = resolve(name, quantity).name
        except UnitError as error:
            rule = rules.BAD_UNIT.milder(NOTE) if element.has_free_unit else rules.BAD_UNIT
            self._flag(rule, path, str(error))
            return
        if meant not in quantity.units and (cause := ambiguity(name, quantity)):
            if self._is_stored:
                kept = f"unit {quoted(name)} keeps its prefix cubed, which is not the trade's sense"
                self._flag(rules.AMBIGUOUS_UNIT, path, f"{kept}; convert it, say to 1e6m3/d")
            else:
                self._flag(rules.BAD_UNIT._replace(fatal=True), path, cause)
        elif element.has_free_unit:
            pass
        elif meant in quantity.units:
            self._flag(rules.UNIT_SPELLING, path, f"unit {quoted(name)} is read as '{meant}'")
        elif not node.get("implied"):
            cause = f"unit {quoted(name)} is not one of {', '.join(quantity.units)}"
            self._flag(rules.FOREIGN_UNIT, path, cause)


def _is_plain_quantity(item: Record, child: Child) -> bool:
    """Nearly all children of stored records are like this, and need no further look."""
    element = child.element
    return (
        len(item) == 2
        and type(item.get("value")) in (float, int)
        and element.quantity is not None
        and item.get("unit") in element.quantity.units
        and child.most == len(element.required) == 1
        and not element.children
    )


def _is_same_quantity(one: Record, other: Record, element: Element) -> bool:
    if element.quantity is None or element.children or one.get("bound") != other.get("bound"):
        return False
    try:
        return math.isclose(value_in(one, element), value_in(other, element), rel_tol=1e-14)
    except (KeyError, UnitError):
        return False


def _speller(attribute: Attribute) -> Attribute | None:
    # Spelt with its attribute, a JSON `true` would be the number 1.
    return attribute if attribute.type == DECIMAL else None


def _rule_for_unreadable(attribute: Attribute) -> Rule:
    if attribute.type in NUMERIC:
        return rules.BAD_NUMBER
    # Nothing depends on a network's <type>.
    return rules.VALUE_SPELLING if attribute.choices == ("gas",) else rules.BAD_VALUE


def _likeliest_typo(key: str, unknown: list[str]) -> str | None:
    if not unknown:
        return None
    hint = did_you_mean(key, unknown[:50])
    return next((other for other in unknown[:50] if hint.endswith(f"{quoted(other)}?")), None)


@lru_cache(maxsize=1024)
def _is_complete(element: Element, keys: tuple[str, ...]) -> bool:
    return set(element.required) <= set(keys) and not any(_content_faults(element, keys))


def _content_faults(
    element: Element, keys: tuple[str, ...]
) -> tuple[list[str], list[tuple[str, str]]]:
    """The children that are missing, and pairs that exclude each other."""
    missing = []
    conflicts = []
    for slot in element.content:
        if isinstance(slot, Child):
            missing += _lacking([slot], keys)
        elif isinstance(slot, Members):
            if slot.required and not _present(slot.children, keys):
                missing.append("> or <".join(child.element.name for child in slot.children))
        else:
            missing += _lacking_variant(slot, keys)
            begun = [names[0] for variant in slot.variants if (names := _present(variant, keys))]
            if len(begun) > 1:
                conflicts.append((begun[0], begun[1]))
    return missing, conflicts


def _present(children: list[Child], keys: tuple[str, ...]) -> list[str]:
    return [child.element.name for child in children if child.element.name in keys]


def _lacking(children: list[Child], keys: tuple[str, ...]) -> list[str]:
    return [c.element.name for c in children if c.required and c.element.name not in keys]


def _lacking_variant(slot: Either, keys: tuple[str, ...]) -> list[str]:
    begun = [variant for variant in slot.variants if _present(variant, keys)]
    if begun:
        return _lacking(begun[0], keys) if len(begun) == 1 else []
    choices = [_lacking(variant, keys) for variant in slot.variants]
    return ["> or <".join(map("> with <".join, choices))] if all(choices) else []


def _check_quantity_key(key: str, value: Any) -> None:
    if key == "implied" and not isinstance(value, bool):
        raise _WrongShape("true or false")
    if key == "exact":
        try:
            if not isinstance(value, str) or not math.isfinite(float(value)):
                raise ValueError
        except ValueError:
            raise _WrongShape("a number in a string") from None
    if key in _GAS_UNITS:
        is_quantity = isinstance(value, dict) and isinstance(value.get("value"), int | float)
        if not is_quantity or not isinstance(value.setdefault("unit", _GAS_UNITS[key]), str):
            raise _WrongShape('an object with a "value" and a "unit"')


def _check_unknown_value(value: Any, depth: int = 0) -> None:
    if isinstance(value, dict | list):
        # An element is an array and an object, so it takes two levels.
        if depth > 2 * ELEMENT_DEPTH:
            raise _WrongShape(f"nested at most {ELEMENT_DEPTH} deep")
        for item in value.values() if isinstance(value, dict) else value:
            _check_unknown_value(item, depth + 1)


_LOCATIONS = ("schemaLocation", "noNamespaceSchemaLocation")


def is_schema_hint(key: str, value: object, element: Element) -> bool:
    """Whether an unknown attribute only says where the schema is, or repeats the element's type."""
    name = key.removeprefix(f"{{{XSI_NAMESPACE}}}")
    if name == key or not isinstance(value, str):
        return False
    return name in _LOCATIONS or (
        name == "type" and value.strip().rpartition(":")[2] == _type_name(element)
    )


def _type_name(element: Element) -> str:
    quantity = element.quantity
    if element.is_bound:
        return f"{element.name}_type"
    if quantity is None:
        return "noType" if element.is_number else f"{element.name}Type"
    first, *others = quantity.name.removeprefix("operating-").split("-")
    return first + "".join(map(str.title, others)) + "Difference" * quantity.is_difference + "Type"
