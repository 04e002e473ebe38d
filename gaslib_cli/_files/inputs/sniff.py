"""What a stream holds, told from its first bytes."""

import re
from typing import NamedTuple

from ..._data.format.table import BY_ROOT, DOCUMENTS
from ..._data.records import REPORT_KINDS
from ..reading.decoding import as_utf8
from ..reading.read_options import PROLOG_BYTES
from ..reading.xml_prolog import find_root
from .streams import Stream

XML, JSON, TAR, ZIP, EMPTY, OTHER = "xml", "json", "tar", "zip", "empty", "other"
STATE_TABLE, SOLUTION = STATE_SYNTAXES = "state table", "solution"
COMPRESSIONS = {
    "gzip": b"\x1f\x8b",
    "bz2": b"BZh",
    "lzma": b"\xfd7zXZ\0",
    "zstd": b"\x28\xb5\x2f\xfd",
}
COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".lzma")
#: Packings that cannot be read. They are named, since GasLib files may be in them.
UNREADABLE_ENDINGS = tuple(
    ".7z .rar .lz4 .lz .lzo .z .br .sz .cab .zipx .arj .lzh .tlz .taz .cpio".split()
)
ARCHIVE_ENDINGS = (".zip", ".tar", ".tgz", ".tbz2", ".tbz", ".txz", ".tzst")
WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
GASLIB_ENDINGS = tuple(f".{doc}" for doc in DOCUMENTS)
JSON_ENDINGS = (".jsonl", ".ndjson", ".json")
_RECORD_SIGN = rb'"doc"\s*:\s*"(net|scn|cs|cdf)"|^\{"kind":"error"'
_REPORT_SIGN = rb'\{"kind":"(%s)"' % "|".join(REPORT_KINDS).encode()
_RESULT_SIGN = rb'\{\s*"kind"\s*:\s*"(verdict|state|machine)"'
_TAR_HEADER_BYTES = 512
# What editors, patch and git's merge tools leave behind.
_BACKUP = r"(?i)(~|\.(bak|bk|backup|orig|old|rej|save|sav|swp|tmp)[-.]?\d*|\.~\d+~)$|^#(?=.*#$)|#$"
_MERGE_COPY = r"[._](BACKUP|BASE|LOCAL|REMOTE)[._]\d+(?=\.\w+$)"


class Content(NamedTuple):
    #: One of the constants above, or a key of `COMPRESSIONS`.
    syntax: str
    #: For XML with a GasLib root, the file type.
    doc: str | None = None
    #: For JSON, whether it starts like GasLib records.
    has_records: bool = False
    #: For JSON, whether it starts like verdicts or states.
    has_results: bool = False


def sniff(stream: Stream) -> Content:
    head = stream.peek(4)
    if not head.startswith(b'{"'):  # a slow producer of records must not be waited for
        head = stream.peek(_TAR_HEADER_BYTES)
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        return Content(TAR)
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return Content(ZIP)
    for name, magic in COMPRESSIONS.items():
        if head.startswith(magic):
            return Content(name)
    if head.startswith(b"\x5d\0\0"):  # the forerunner of xz
        return Content("lzma")
    if head[1:4] == b"\x2a\x4d\x18":  # a frame for zstd to skip, as pzstd writes
        return Content("zstd")
    while True:
        text = _as_text(head)
        if text.startswith((b"{", b"[", b"\x1e")):
            is_ours = re.search(_RECORD_SIGN, text) and not re.match(_REPORT_SIGN, text)
            return Content(JSON, None, bool(is_ours), bool(re.match(_RESULT_SIGN, text)))
        if text and not text.startswith(b"<"):
            from ..tables.state_table import is_state_table

            return Content(STATE_TABLE if is_state_table(_as_text(stream.peek(4096))) else OTHER)
        if root := find_root(text):
            if root.name == "solution":
                return Content(SOLUTION)
            document = BY_ROOT.get(root.name)
            return Content(XML, document and document.doc)
        longer = stream.peek(4 * len(head)) if len(head) < PROLOG_BYTES else head
        if len(longer) == len(head):
            return Content(XML if text or len(head) >= PROLOG_BYTES else EMPTY)
        head = longer


def _as_text(head: bytes) -> bytes:
    return as_utf8(head).lstrip()


def without_ending(name: str, endings: tuple[str, ...]) -> str:
    for ending in endings:
        if name.lower().endswith(ending):
            return name[: -len(ending)]
    return name


def has_ending(name: str, endings: tuple[str, ...]) -> bool:
    """Looks past compression and upper case."""
    return without_ending(name, COMPRESSED_ENDINGS).lower().endswith(endings)


def is_backup(name: str) -> bool:
    name = without_ending(name, COMPRESSED_ENDINGS)
    return bool(re.search(_BACKUP, name) or re.search(_MERGE_COPY, name))


def may_be_gaslib(name: str) -> bool:
    """Judged by its name alone, for something that cannot be looked into."""
    endings = (*GASLIB_ENDINGS, *JSON_ENDINGS, *ARCHIVE_ENDINGS, *UNREADABLE_ENDINGS, ".xml")
    return has_ending(name, endings)
