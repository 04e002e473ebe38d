"""From the bytes of a file, in whatever encoding it was saved, to UTF-8."""

import codecs
import re
from typing import Protocol

from ..._data.records import rules
from ..._data.records.defects import Report, file_defect
from ..._errors import GaslibError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']""")
_WESTERN = "cp1252"


class Readable(Protocol):
    def read(self, size: int, /) -> bytes:
        """Up to `size` bytes, and none only at the end."""


def evident_encoding(head: bytes) -> tuple[str | None, int]:
    """The encoding that the first bytes give away, and the length of its byte-order mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    # Both XML and JSON start with ASCII, which UTF-16 pads with zeros.
    if len(head) >= 4:
        zeros = tuple(byte == 0 for byte in head[:4])
        if zeros == (False, True, False, True):
            return "utf-16-le", 0
        if zeros == (True, False, True, False):
            return "utf-16-be", 0
    return None, 0


class Utf8Reader:
    """Decodes as it goes. Where the start leaves it open, the first non-ASCII text decides."""

    def __init__(self, stream: Readable, head: bytes, name: str, report: Report) -> None:
        self._stream = stream
        self._name = name
        self._report = report
        self._line = 1
        #: The latest ASCII, whose lines are counted only if more follows.
        self._uncounted = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        #: What the file is in; None for as long as all was ASCII.
        self.encoding, self._mark = evident_encoding(head)
        self.declared = self._declared_encoding(head[self._mark :])
        if self.encoding:
            self._use(self.encoding)
        elif self.declared and self.declared.startswith(("utf-16", "utf-32")):
            self._warn(f"declares {self.declared.upper()}, but is not")
            self.declared = None

    def _declared_encoding(self, head: bytes) -> str | None:
        match = _DECLARED.match(head[:1024].replace(b"\0", b""))
        if not match:
            return None
        label = match.group(1).decode("latin-1")
        try:
            b"<xml".decode(label, "replace")  # refuses codecs that are not for text, such as zip
            return codecs.lookup(label).name
        except (LookupError, ValueError):
            self._warn(f"declares the unknown encoding {quoted(label)}")
            return None

    def _warn(self, cause: str) -> None:
        self._report(file_defect(rules.ENCODING, self._name, self._line, cause))

    def _use(self, encoding: str) -> None:
        self.encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding)()
        label = "Windows-1252" if encoding == _WESTERN else encoding.upper()
        if self.declared is None:
            if not encoding.startswith("utf"):
                self._warn(f"is not UTF-8 and declares no other encoding; read as {label}")
        elif _family(self.declared) != _family(encoding):
            self._warn(f"declares {self.declared.upper()}, but is read as {label}")

    def _decide(self, chunk: bytes) -> str:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(chunk)
        except UnicodeDecodeError:
            if self.declared in (None, "utf-8") and not chunk.decode(errors="ignore").isascii():
                return "utf-8"  # with a stray byte, which reading will then point to
            if self.declared in (None, "utf-8", "ascii", "iso8859-1"):
                # Windows-1252 is Latin-1 with letters in place of most unused control codes.
                return "iso8859-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", chunk) else _WESTERN
            return self.declared
        return "utf-8"  # other encodings all but never form valid UTF-8 by chance

    def read(self, size: int, /) -> bytes:
        while True:
            chunk = self._stream.read(size)
            text = self._convert(chunk)
            if text or not chunk:
                return text

    def _convert(self, chunk: bytes) -> bytes:
        is_end = not chunk
        if self._mark:
            chunk, self._mark = chunk[self._mark :], max(0, self._mark - len(chunk))
        if self._decoder is None:
            if not chunk:
                return chunk
            self._line += self._uncounted.count(b"\n")
            if chunk.isascii():
                self._uncounted = chunk
                return chunk
            if not chunk[-1:].isascii():  # a character may be cut, and would decide nothing
                chunk += self._stream.read(4)
            line = self._line
            self._line += re.split(rb"[\x80-\xff]", chunk, maxsplit=1)[0].count(b"\n")
            self._use(self._decide(chunk))
            self._line = line
        assert self._decoder is not None
        try:
            text = self._decoder.decode(chunk, is_end).encode()
        except UnicodeError as error:
            line = self._line + chunk[: getattr(error, "start", 0)].count(b"\n")
            cause = f"not valid {str(self.encoding).upper()}; save the file as UTF-8"
            raise GaslibError(cause, self._name, line) from None
        self._line += text.count(b"\n")
        return text


def _family(encoding: str) -> str:
    return _WESTERN if encoding == "iso8859-1" else encoding.removesuffix("-le").removesuffix("-be")
