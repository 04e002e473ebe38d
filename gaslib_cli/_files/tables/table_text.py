"""The text of a table, in whatever encoding a spreadsheet has saved it."""

from contextlib import suppress

from ..._errors import GaslibError
from ..reading.decoding import evident_encoding


def decoded(data: bytes, name: str) -> str:
    """What is no Unicode is Windows-1252, as spreadsheets save it."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise GaslibError("this is a workbook or an archive; save the sheet as CSV", name)
    encoding, mark = evident_encoding(data)
    try:
        return data[mark:].decode(encoding or "utf-8").rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        # A file that has any UTF-8 in it is damaged, and not in another encoding.
        if not encoding and data.decode(errors="ignore").isascii():
            with suppress(UnicodeDecodeError):
                return data.decode("cp1252")
        line = data.count(b"\n", 0, error.start) + 1
        raise GaslibError("this table is not UTF-8; save it as CSV UTF-8", name, line) from None
