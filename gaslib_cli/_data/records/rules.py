"""The rules of structure. The readers apply them, so every command knows their defects."""

from collections.abc import Callable
from typing import NamedTuple

from ..._errors import GaslibError
from . import Path, Record, field_name, innermost_id

ERROR, WARNING, NOTE = "error", "warning", "note"


class Rule(NamedTuple):
    code: str
    severity: str
    summary: str
    explanation: str
    #: The meaning of the data is unclear, so commands other than validate stop.
    fatal: bool = False

    def milder(self, severity: str = WARNING) -> "Rule":
        """The same rule, for a case in which the meaning is clear or does not matter."""
        return self._replace(severity=severity, fatal=False)


class Defect(NamedTuple):
    rule: Rule
    record: Record
    path: Path
    cause: str
    #: Set where the place is known better than `record` and `path` tell.
    line: int | None = None
    #: Further fields for its finding.
    extra: Record | None = None
    #: The name of the attribute or child that is absent, if that is the defect.
    lacks: str | None = None

    @property
    def message(self) -> str:
        record = self.record
        subject = " ".join(str(record[key]) for key in ("kind", "id") if key in record)
        parts = (subject, field_name(record, self.path), self.cause)
        return ": ".join(part for part in parts if part)

    @property
    def id(self) -> str | None:
        return innermost_id(self.record, self.path)

    def as_error(self) -> GaslibError:
        line = self.line or self.record.get("line")
        return GaslibError(self.message, self.record.get("file"), line)


Report = Callable[[Defect], None]


def file_defect(rule: Rule, file: str, line: int | None, cause: str) -> Defect:
    return Defect(rule, {"file": file, "line": line}, (), cause)


# The rules of structure. The readers apply them, so every command knows when input is off.

XML_SYNTAX = Rule(
    "xml-syntax",
    ERROR,
    "The file is not well-formed XML.",
    "A tag is not closed, the file is cut off, or a character such as & stands unescaped. Nothing "
    "after that place can be trusted, so the checks that need the whole file do not run.",
    fatal=True,
)
BAD_RECORD = Rule(
    "bad-record",
    ERROR,
    "A JSON record has a field of the wrong shape.",
    'A quantity must be an object such as {"value": 55, "unit": "km"}, and what may repeat must '
    "be an array. Usually a jq filter assigned to .length where .length.value was meant. A "
    "scenario whose header was renamed without its entries is only a warning.",
    fatal=True,
)
RECORDS_AS_XML = Rule(
    "records-as-xml",
    ERROR,
    "A file that ends in .net, .scn, .cs or .cdf holds JSON Lines.",
    "gaslib can read it, but no other program can. Usually the output of a command was saved "
    "under that name. Turn it into XML with `gaslib from-json`, or let its name end in .jsonl.",
)
ENCODING = Rule(
    "encoding",
    WARNING,
    "The bytes are not in the encoding that the file declares.",
    "The file was read as the encoding named in the message. Other XML parsers reject it or "
    "garble its text. Save it as UTF-8.",
)
XML_DECLARATION = Rule(
    "xml-declaration",
    WARNING,
    "Something stands before the XML declaration.",
    "The <?xml ...?> line must be the very first thing in the file. Remove the blank lines or "
    "spaces before it.",
)
NAMESPACE = Rule(
    "namespace",
    WARNING,
    "An element is not in its GasLib namespace.",
    "Elements are recognised by name, but a parser that follows the schemas will not find them. "
    "Reported once a file. `gaslib to-json | gaslib from-json` writes the right namespaces.",
)
UNKNOWN_ELEMENT = Rule(
    "unknown-element",
    WARNING,
    "An element that GasLib does not define in this place.",
    "It is kept in records and written back, but no check or analysis uses it. If it is a typo "
    "for a required element, missing-element is reported instead.",
)
UNKNOWN_ATTRIBUTE = Rule(
    "unknown-attribute",
    WARNING,
    "An attribute that GasLib does not define on this element.",
    "It is kept in records and written back, but no check or analysis uses it. A mistyped xsi "
    "namespace shows up as an unknown schemaLocation.",
)
MISSING_ELEMENT = Rule(
    "missing-element",
    ERROR,
    "A required element is absent.",
    "The schemas give no default for it, so whatever needs the value cannot be computed.",
)
MISSING_ATTRIBUTE = Rule(
    "missing-attribute",
    ERROR,
    "A required attribute is absent or mistyped.",
    "Without its id, ends, bound or value an element has no meaning. A mistyped `unit` counts "
    "too, because the default unit would silently take its place. For nominalSpeed and explicit, "
    "which nothing here depends on, this is only a warning.",
    fatal=True,
)
REPEATED_ELEMENT = Rule(
    "repeated-element",
    ERROR,
    "An element that may occur once occurs again.",
    "It is not clear which of the values is meant. Remove all but one. If they all have the same "
    "value, this is only a warning.",
    fatal=True,
)
TOO_FEW = Rule(
    "too-few",
    WARNING,
    "A list is shorter than the schema demands.",
    "Each list of a drive's measurements needs three points. Those that are there are used.",
)
TOO_MANY = Rule(
    "too-many",
    WARNING,
    "An element occurs more often than the schema allows, but all can be read.",
    "Examples are a second scenario in one file and a third flow bound. All of them are used "
    "here; other readers may take only the first.",
)
MISPLACED_ELEMENT = Rule(
    "misplaced-element",
    WARNING,
    "An element is out of order or in the wrong section.",
    "The schemas fix the order of children. JSON objects have no order, so only XML can break "
    "this rule, and `gaslib to-json | gaslib from-json` mends it.",
)
MIXED_VARIANTS = Rule(
    "mixed-variants",
    ERROR,
    "Children of two variants that exclude each other.",
    "A resistor has either a pressureLoss or a dragFactor and diameter; the same holds for the "
    "inlet and outlet of control valves and stations. A control valve has either a pressureSet "
    "or a range of differences, and a scenario's node either flow or power.",
)
STRAY_TEXT = Rule(
    "stray-text",
    WARNING,
    "Text stands where only elements or nothing may stand.",
    "Values belong in the `value` attribute. The text is kept, but not used.",
)
BAD_NUMBER = Rule(
    "bad-number",
    ERROR,
    "A value is not a number.",
    "This covers NaN, empty values and numbers such as 1,234, whose comma could be a decimal "
    "comma or separate thousands.",
    fatal=True,
)
BAD_VALUE = Rule(
    "bad-value",
    ERROR,
    "A value is none of those that the attribute allows.",
    "The message lists the choices. Flags are 0, 1, false or true.",
    fatal=True,
)
VALUE_SPELLING = Rule(
    "value-spelling",
    WARNING,
    "A value is clear, but not spelt as the schema demands.",
    "Examples are a decimal comma, an exponent in a coordinate, a capital letter in a choice and "
    "spaces around an id. Records hold the corrected value.",
)
BAD_DATE = Rule(
    "bad-date",
    WARNING,
    "A date is not a day written as YYYY-MM-DD.",
    "Dates are kept as text, so nothing else depends on it.",
)
BAD_ID = Rule(
    "bad-id",
    WARNING,
    "An id or title does not fit the schema's pattern.",
    "It must start with a letter and hold only ASCII letters, digits and underscores: up to 160, "
    "or 2 to 30 in a cdf file. Ids are compared as text here, so it still works.",
)
UNIT_SPELLING = Rule(
    "unit-spelling",
    WARNING,
    "A GasLib unit under another name, such as meter for m.",
    "The meaning is clear, but the schemas reject it. `gaslib convert-units --in-place` corrects "
    "the spelling and changes nothing else. A pressure difference in barg is read as bar.",
)
FOREIGN_UNIT = Rule(
    "foreign-unit",
    WARNING,
    "A unit of the right dimension that GasLib does not have, such as psi.",
    "Every command reads it, but it cannot be written as GasLib XML. Convert it with "
    "`gaslib convert-units --system gaslib`.",
)
BAD_UNIT = Rule(
    "bad-unit",
    ERROR,
    "A unit is unknown or has the wrong dimension.",
    "The value cannot be compared with any other. Commands that need it stop. So do all commands "
    "at a unit in XML that the gas trade and SI read differently, such as Mm3/d. For the "
    "measurements of a cs file, whose unit may be any text, this is only a note.",
)
AMBIGUOUS_UNIT = Rule(
    "ambiguous-unit",
    WARNING,
    "A stored record has a unit such as Mm3/d, which the gas trade and SI read differently.",
    "In records, the prefix is cubed as in SI, so that 1 Mm3 is 1e18 m3. "
    "Convert them to a clear unit, such as 1e6m3/d. If the number was typed "
    "in the trade's sense, change only the unit.",
)
