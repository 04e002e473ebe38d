"""What the official schemas have to say, if the user has them."""

from ..._data.records.rules import WARNING, Rule

SCHEMA_VIOLATION = Rule(
    "xsd",
    WARNING,
    "The schemas named with --xsd reject something.",
    "Shown only for lines that no other rule has a finding on. The directory must hold the "
    "schemas under their official names, such as Gas.xsd and Scenario.xsd. Unlike the other "
    "checks, this one holds the whole file in memory.",
)
