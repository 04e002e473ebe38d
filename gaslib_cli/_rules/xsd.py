"""A second opinion from the user's own copy of the official schemas."""

import io
import os
from collections.abc import Iterator
from typing import Any

from .._defects import WARNING, Defect, Rule, file_defect
from .._errors import GaslibError
from .._format.table import DOCUMENTS
from .._inputs.source import Source
from .._reading import prolog
from .._reading.decoding import Utf8Reader
from .references import NOT_CHECKED

SCHEMA_VIOLATION = Rule(
    "xsd",
    WARNING,
    "The schemas named with --xsd reject something.",
    "Shown only for lines that no other rule has a finding on. The directory must hold the "
    "schemas under their official names, such as Gas.xsd and Scenario.xsd. Unlike the other "
    "checks, this one holds the whole file in memory.",
)


class Schemas:
    def __init__(self, directory: str) -> None:
        from lxml import etree

        self._directory = directory
        self._schemas: dict[str, Any] = {}
        for doc, document in DOCUMENTS.items():
            path = os.path.join(directory, document.schema)
            try:
                if os.path.exists(path):
                    self._schemas[doc] = etree.XMLSchema(etree.parse(path, _parser()))
            except (etree.LxmlError, OSError) as error:
                raise GaslibError(f"not a usable schema: {error}", path) from None
        if not self._schemas:
            names = ", ".join(document.schema for document in DOCUMENTS.values())
            raise GaslibError(f"holds none of {names}", directory)

    def check(self, source: Source) -> Iterator[Defect]:
        """For a file that the reader has found well formed and free of entities."""
        from lxml import etree

        schema = self._schemas.get(source.doc or "")
        if not source.is_xml or source.doc is None:
            yield file_defect(NOT_CHECKED, source.name, 1, "--xsd applies to XML only")
        elif schema is None:
            cause = f"{self._directory} has no {DOCUMENTS[source.doc].schema}"
            yield file_defect(NOT_CHECKED, source.name, 1, cause)
        else:
            data = source.load()
            text = Utf8Reader(io.BytesIO(data), data, source.name, lambda _defect: None)
            whole = b"".join(iter(lambda: text.read(len(data)), b""))
            whole = prolog.prepare(whole, source.name, lambda _defect: None)
            schema.validate(etree.fromstring(whole, _parser()))
            for error in schema.error_log:
                yield file_defect(SCHEMA_VIOLATION, source.name, error.line, error.message)


def _parser() -> Any:
    from lxml import etree

    return etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)
