"""From bytes to text. `encoding_of` is the one place that decides, for XML, JSON and tables."""

import codecs
import re
from collections.abc import Callable
from typing import NamedTuple, Protocol

from ..._data.records import rules
from ..._data.records.rules import Report, file_defect
from ..._errors import GaslibError, Notice, quoted

_DECLARED = re.compile(rb"""[^<]*<\?xml\s[^>]*?encoding\s*=\s*["']([^"'>]*)["']""")
_WESTERN = "cp1252"
#: The encodings in which spreadsheets and editors save text that is not Unicode.
_CODE_PAGES = [*(f"cp{n}" for n in range(1250, 1258)), "cp874", "cp932", "cp949", "gb18030", "big5"]
#: Headings and units say nothing about the language of the names, so only these words count.
_NAMES = rb"(?<![\w\x80-\xff])(?![\w]*m[\xb2\xb3])(?=[\w\x80-\xff]{3})\w*[\x80-\xff][\w\x80-\xff]*"
#: One name fits many code pages. Another beats the Western one only if it is so much likelier.
_WESTERN_LEAD = 5
#: With these letters it has no lead, as the same bytes are Turkish letters.
_ICELANDIC = rb"[\xd0\xdd\xde\xf0\xfd\xfe]"


class Readable(Protocol):
    def read(self, size: int, /) -> bytes:
        """Return up to `size` bytes, and none only at the end."""


class Encoding(NamedTuple):
    codec: str
    is_guessed: bool = False

    def __str__(self) -> str:
        return re.sub("^CP(?=125)", "Windows-", self.codec.upper())


def is_wide(head: bytes) -> bool:
    """Return whether the text is UTF-16 or UTF-32, in which ASCII is not itself."""
    return head.startswith((codecs.BOM_LE, codecs.BOM_BE)) or b"\0" in head[:4]


def encoding_of(data: bytes, stated: str | None = None) -> Encoding:
    """Return the encoding of some text. Unicode shows itself, and else the `stated` one holds."""
    if not is_wide(data):
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(data)
        broken = text.count("\ufffd") - data.count("\ufffd".encode())
        sound = len(text) - len(text.encode("ascii", "ignore")) - broken
        # With a few stray bytes it is damaged UTF-8, and reading it will point to them.
        if not broken or (sound >= broken and not stated):
            return Encoding("utf-8")
        if stated:
            return Encoding(stated)
    import chardet  # slow to load, and nearly all files are UTF-8

    if is_wide(data):
        codec = chardet.detect(data[:1024], compat_names=False)["encoding"] or "utf-8"
        order = "-le" if data.startswith(codecs.BOM_LE) else "-be"
        return Encoding(codec + order * (codec in ("utf-16", "utf-32")))
    names = b" ".join(re.findall(_NAMES, data))
    if not names:
        return Encoding(_WESTERN, is_guessed=True)
    guesses = chardet.detect_all(names, True, compat_names=False, include_encodings=_CODE_PAGES)
    weights = {str(each["encoding"]): each["confidence"] for each in guesses if each["encoding"]}
    if _WESTERN in weights and not re.search(_ICELANDIC, names):
        weights[_WESTERN] *= _WESTERN_LEAD
    return Encoding(max(weights, key=weights.__getitem__, default=_WESTERN), is_guessed=True)


def checked_encoding(label: str) -> str:
    """Return Python's name for an encoding. Raises ValueError."""
    try:
        b"<xml".decode(label, "replace")  # refuses codecs that are not for text, such as zip
        return codecs.lookup(label).name
    except (LookupError, ValueError):
        raise ValueError(f"{quoted(label)} is no encoding; write it like cp1250") from None


def decoded(data: bytes, name: str, stated: str | None, tell: Callable[[Notice], None]) -> str:
    """Return the text of a whole file. Raises GaslibError."""
    encoding = encoding_of(data + b"\n" * (not is_wide(data)), stated)
    try:
        text = data.decode(encoding.codec)
    except UnicodeError as error:
        raise _undecodable(
            encoding, name, data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        ) from None
    if encoding.is_guessed:
        word = re.search(r"\w{0,20}[^\0-\x7f][^\s,;]{0,20}", text)
        cause = f"it is not UTF-8, and is read as {encoding}, as in {quoted(word and word[0])}"
        tell(Notice("encoding", f"{cause}; if that is wrong, give --encoding", name, label="note"))
    return text.removeprefix("\ufeff").rstrip("\x1a\0")


def _undecodable(encoding: Encoding, name: str, line: int) -> GaslibError:
    return GaslibError(
        f"not valid {encoding}; save the file as UTF-8, or give --encoding", name, line
    )


def as_utf8(head: bytes) -> bytes:
    """Return the start of a file in a form in which its ASCII can be searched."""
    if is_wide(head):
        head = head.decode(encoding_of(head).codec, "ignore").encode()
    return head.removeprefix(codecs.BOM_UTF8)


class Utf8Reader:
    """Gives XML or JSON as UTF-8 while it streams. Its first text that is not ASCII decides."""

    def __init__(
        self, stream: Readable, head: bytes, name: str, report: Report, chosen: str | None = None
    ) -> None:
        """`chosen` is the encoding that the user has named. It beats the declaration."""
        self._stream = stream
        self._name = name
        self._report = report
        self._chosen = chosen
        self._line = 1
        #: The latest ASCII, whose lines are counted only if more follows.
        self._uncounted = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        #: None for as long as all was ASCII.
        self.encoding: Encoding | None = None
        self.declared = self._declared_encoding(head)
        self._is_at_start = True
        if is_wide(head):
            self._use(encoding_of(head))
        elif self.declared and self.declared.startswith(("utf-16", "utf-32")):
            self._warn(f"declares {self.declared.upper()}, but is not")
            self.declared = None

    def _declared_encoding(self, head: bytes) -> str | None:
        match = _DECLARED.match(head[:1024].replace(b"\0", b""))
        label = match[1].decode("latin-1") if match else None
        try:
            return None if label is None else checked_encoding(label)
        except ValueError:
            self._warn(f"declares the unknown encoding {quoted(label)}")
            return None

    def _warn(self, cause: str, lines_on: int = 0) -> None:
        self._report(file_defect(rules.ENCODING, self._name, self._line + lines_on, cause))

    def _use(self, encoding: Encoding, lines_on: int = 0) -> None:
        self.encoding = encoding
        self._decoder = codecs.getincrementaldecoder(encoding.codec)()
        advice = "; if that is wrong, give --encoding" * encoding.is_guessed
        if self.declared is None and not encoding.codec.startswith("utf"):
            cause = f"is not UTF-8 and declares no other encoding; read as {encoding}"
            self._warn(cause + advice, lines_on)
        elif self.declared and _family(self.declared) != _family(encoding.codec):
            self._warn(
                f"declares {self.declared.upper()}, but is read as {encoding}{advice}", lines_on
            )

    def _stated(self, chunk: bytes) -> str | None:
        if self._chosen or self.declared in ("utf-8", "ascii"):
            return self._chosen
        # Windows-1252 is Latin-1 with letters in place of most unused control codes.
        is_western = self.declared == "iso8859-1" and not re.search(
            rb"[\x81\x8d\x8f\x90\x9d]", chunk
        )
        return _WESTERN if is_western else self.declared

    def read(self, size: int, /) -> bytes:
        while True:
            chunk = self._stream.read(size)
            text = self._convert(chunk)
            if text and self._is_at_start:
                self._is_at_start = False
                text = text.removeprefix(codecs.BOM_UTF8)
            if text or not chunk:
                return text

    def _convert(self, chunk: bytes) -> bytes:
        is_end = not chunk
        if self._decoder is None:
            if is_end:
                return chunk
            self._line += self._uncounted.count(b"\n")
            if chunk.isascii():
                self._uncounted = chunk
                return chunk
            if not chunk[-1:].isascii():  # a character may be cut, and would decide nothing
                chunk += self._stream.read(4)
            lines_on = re.split(rb"[\x80-\xff]", chunk, maxsplit=1)[0].count(b"\n")
            self._use(encoding_of(b" " + chunk, self._stated(chunk)), lines_on)
        assert self._decoder is not None and self.encoding is not None
        try:
            text = self._decoder.decode(chunk, is_end).encode()
        except UnicodeError as error:
            line = self._line + chunk[: getattr(error, "start", 0)].count(b"\n")
            raise _undecodable(self.encoding, self._name, line) from None
        self._line += text.count(b"\n")
        return text


def _family(codec: str) -> str:
    return _WESTERN if codec == "iso8859-1" else codec.removesuffix("-le").removesuffix("-be")
