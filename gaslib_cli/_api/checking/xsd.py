"""A second opinion from the user's own copy of the official schemas."""

import io
import os
from collections.abc import Iterator
from typing import Any

from ..._data.format.table import DOCUMENTS
from ..._data.records.defects import Defect, file_defect
from ..._errors import GaslibError
from ..._files.inputs.source import Source
from ..._files.reading.decoding import Utf8Reader
from ..._files.reading.xml_files import prolog
from ..._files.reading.xml_files.lines import TagLines
from ..._tools.rules.references import NOT_CHECKED
from ..._tools.rules.schemas import SCHEMA_VIOLATION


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
            cause = f"--xsd {self._directory} has no {DOCUMENTS[source.doc].schema}"
            yield file_defect(NOT_CHECKED, source.name, 1, cause)
        else:
            data = source.read()
            text = Utf8Reader(io.BytesIO(data), data, source.name, lambda _defect: None)
            whole = b"".join(iter(lambda: text.read(len(data)), b""))
            whole = prolog.prepare(whole, source.name, lambda _defect: None)
            root = etree.fromstring(whole, _parser())
            starts = {} if schema.validate(root) else _start_lines(root, whole)
            for error in schema.error_log:
                line = starts.get(error.line, error.line)
                yield file_defect(SCHEMA_VIOLATION, source.name, line, error.message)


def _start_lines(root: Any, text: bytes) -> dict[int, int]:
    """libxml2 names the line on which a tag ends, and findings that on which it starts."""
    lines = TagLines()
    starts = dict[int, int]()
    lines.feed(text)
    for ordinal, element in enumerate(root.iter("*")):
        starts.setdefault(element.sourceline, lines[ordinal])
    return starts


def _parser() -> Any:
    from lxml import etree

    return etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)
