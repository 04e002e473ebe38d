"""Opens a table or a schedule, which may be packed."""

import io
import sys
from collections.abc import Iterable

from ..._data.instance.network import Network
from ..._data.instance.schedule import Schedule
from ..._errors import GaslibError
from ..input_limits import ARCHIVE_DEPTH
from ..reading.conforming.read_options import ReadOptions
from . import archives, sniff
from .source import STDIN, open_file
from .streams import Stream, UnpackingLimit


def unpacked(path: str) -> tuple[bytes, str]:
    """Its bytes, and their syntax."""
    if path == STDIN:
        data = sys.stdin.buffer.read()
    else:
        with open_file(path, path) as file:
            data = file.read()
    size = len(data)
    limit = UnpackingLimit(path, lambda: size)
    for _ in range(ARCHIVE_DEPTH):
        stream = Stream(io.BytesIO(data), path)
        syntax = sniff.sniff(stream).syntax
        if syntax in sniff.COMPRESSIONS:
            data = b"".join(archives.decompressed(stream, path, syntax, limit).chunks())
        elif syntax == sniff.TAR:
            data = _only(archives.tar_members(stream, path), path)
        elif syntax == sniff.ZIP:
            data = _only(archives.zip_members(stream, path, limit, None), path)
        else:
            break
    return data, syntax


def _only(members: Iterable[archives.Member], path: str) -> bytes:
    files = [
        b"".join(content.chunks())
        for name, content in members
        if isinstance(content, Stream) and not name.rpartition("/")[2].startswith(".")
    ]
    if len(files) != 1:
        raise GaslibError(
            f"this holds {len(files)} files, and not one table; save a workbook as CSV", path
        )
    return files[0]


def read_schedule(path: str, network: Network, options: ReadOptions) -> Schedule:
    from ..tables.schedule_table import table_schedule
    from ..tables.trr154 import boundary_schedule

    data, syntax = unpacked(path)
    if syntax == sniff.JSON:
        return boundary_schedule(data, path, network, options)
    if syntax in (sniff.XML, sniff.SOLUTION):
        is_trr = b"trr154.fau.de/transient-data" in data
        what = "the XML form of the TRR 154 (.bcd, .state)" if is_trr else "XML"
        raise GaslibError(f"{what} is not read; a schedule is a table or the TRR 154's JSON", path)
    return table_schedule(data, path, network, options)
