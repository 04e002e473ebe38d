"""Opens a table or a schedule: a file that may be packed, a sheet of a workbook, or a DataFrame."""

import io
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Union

from ..._data.instance.network import Network
from ..._data.instance.scenario import Schedule
from ..._data.typed.sheets import Sheet, frame_sheet
from ..._errors import GaslibError
from ..reading.read_options import ARCHIVE_DEPTH, ReadOptions
from ..tables.workbooks import is_workbook, sheets_in, workbook_and_sheet
from . import archives, sniff
from .sniff import WORKBOOK_ENDINGS, has_ending
from .source import STDIN, open_file
from .streams import Stream, UnpackingLimit

if TYPE_CHECKING:
    from pandas import DataFrame

TableInput = Union[str, os.PathLike[str], "DataFrame"]


def sheets_of(table: TableInput, options: ReadOptions, stem: str) -> list[Sheet]:
    """Return the sheets of a table. `stem` stands for the name of a DataFrame."""
    if not isinstance(table, str | os.PathLike):
        return [frame_sheet(table, stem)]
    name = os.fspath(table)
    return sheets_in(_unpacked(name)[0], name, options)


def _unpacked(name: str) -> tuple[bytes, str]:
    """Return the bytes of a file, and their syntax."""
    path, _ = workbook_and_sheet(name)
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
        elif syntax == sniff.ZIP and not (is_workbook(data) or has_ending(path, WORKBOOK_ENDINGS)):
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
        raise GaslibError(f"this holds {len(files)} files, and not one table; unpack it", path)
    return files[0]


def read_schedule(table: TableInput, network: Network, options: ReadOptions) -> Schedule:
    from ..tables.schedules import boundary_schedule, table_schedule

    if not isinstance(table, str | os.PathLike):
        return table_schedule(sheets_of(table, options, "schedule"), network, options)
    path = os.fspath(table)
    data, syntax = _unpacked(path)
    if syntax == sniff.JSON:
        return boundary_schedule(data, path, network, options)
    if syntax in (sniff.XML, sniff.SOLUTION):
        is_trr = b"trr154.fau.de/transient-data" in data
        what = "the XML form of the TRR 154 (.bcd, .state)" if is_trr else "XML"
        raise GaslibError(f"{what} is not read; a schedule is a table or the TRR 154's JSON", path)
    return table_schedule(sheets_in(data, path, options), network, options)
