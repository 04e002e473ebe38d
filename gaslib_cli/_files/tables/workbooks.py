"""The sheets of a file: the one of a text, or those of a workbook (xlsx, xls or ods).

calamine reads the cells. It takes a formula without a result for an empty cell, and a far cell
would make it ask for all memory, so the XML of a sheet is searched for these first.
"""

import io
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial, reduce
from typing import Any

from lxml import etree

from ..._data.typed.sheets import CellSheet, Sheet, TextSheet
from ..._data.typed.table import NO_RESULT
from ..._errors import GaslibError, Notice, did_you_mean, listed, quoted
from ..reading.decoding import decoded
from ..reading.read_options import MIB, SHEET_CELLS, WORKBOOK_BYTES, ReadOptions

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

#: By row and column, from 0, the cells that calamine would read wrongly.
_Corrections = dict[tuple[int, int], Any]


class WorkbookSheet(CellSheet):
    def cell_name(self, place: int, line: int) -> str:
        letters = ""
        while place >= 0:
            place, letter = divmod(place, 26)
            letters = chr(ord("A") + letter) + letters
            place -= 1
        return f"{letters}{line}"


def is_workbook(data: bytes) -> bool:
    if data.startswith(_ZIP):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return not {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist())
    return data.startswith(_OLD_EXCEL)


def workbook_and_sheet(name: str) -> tuple[str, str | None]:
    """Split a name such as study.xlsx/Pipes."""
    found = re.fullmatch(r"(?is)(.*\.(?:xlsx|xlsm|xls|ods))/([^/]+)", name)
    return (found[1], found[2]) if found and not os.path.isdir(found[1]) else (name, None)


def sheets_in(data: bytes, name: str, options: ReadOptions) -> list[Sheet]:
    """Return the tables in the bytes of a file, or the one that `name` picks."""
    file, wanted = workbook_and_sheet(name)
    if not is_workbook(data):
        if data.startswith(_ZIP):
            raise GaslibError("this workbook is damaged, or of a kind that is not read", file)
        return [TextSheet(decoded(data, name, options.encoding, options.tell), name)]
    import python_calamine

    try:
        return list(_sheets(data, file, wanted, options))
    except python_calamine.PasswordError:
        raise GaslibError("this workbook has a password; save it without one", file) from None
    except (
        python_calamine.CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        etree.LxmlError,
        LookupError,
        ValueError,
        EOFError,
    ) as error:
        raise GaslibError(f"this workbook cannot be read: {error}", file) from None


def _sheets(data: bytes, file: str, wanted: str | None, options: ReadOptions) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    corrections_of = _corrector(data, file)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    described = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in described]
    if wanted:
        described = [each for each in described if each.name.lower() == wanted.lower()]
        if not described:
            hint = did_you_mean(wanted, names) or f"; it has {listed(map(quoted, names), 12)}"
            raise GaslibError(f"there is no sheet {quoted(wanted)}{hint}", file)
    has_cells = False
    for each in described:
        name = f"{file}/{each.name}"
        if each.visible != SheetVisibleEnum.Visible and not wanted:
            options.tell(
                Notice("hidden", "this sheet is hidden, and is not read", name, label="note")
            )
            continue
        corrections = corrections_of(each.name)
        has_merges = b"content.xml" not in data[:4096] and b"opendocument" not in data[:128]
        cells = workbook.get_sheet_by_name(each.name, load_merged_cells=has_merges)
        spans = cells.merged_cell_ranges if has_merges else ()
        for (top, column), (bottom, _) in spans:
            corrections |= {
                (row, column): _Above for row in range(top + 1, min(bottom, cells.total_height) + 1)
            }
        if cells.height or corrections:
            sheet = WorkbookSheet(name, each.name, partial(_values, cells, corrections))
            sheet.is_one_of_many = not wanted and len(names) > 1
            has_cells = True
            yield sheet
    if not has_cells:
        raise GaslibError(
            "it has no sheet with cells to read", f"{file}/{wanted}" if wanted else file
        )


class _Above:
    """Stands in a cell that is merged with the one above it."""


def _values(cells: Any, corrections: _Corrections) -> Iterator[list[Any]]:
    from python_calamine import CellError

    by_row = defaultdict[int, dict[int, Any]](dict)
    for (row, column), value in corrections.items():
        by_row[row][column] = value
    left = cells.start[1] if cells.start else 0
    width = max([left + cells.width, *(column + 1 for _, column in corrections)])
    rows = iter(cells.iter_rows(preserve_errors=True) if cells.height else ())
    above = [""] * width
    for number in range(max([cells.total_height + 1, *(row + 1 for row in by_row)])):
        stated: list[Any] = next(rows, [])
        values = [""] * left + [
            v.value if type(v) is CellError else v for v in stated[-cells.width :]
        ]
        values += [""] * (width - len(values))
        for column, value in by_row.get(number, {}).items():
            values[column] = above[column] if value is _Above else value
        yield values
        above = values


def _corrector(data: bytes, file: str) -> Callable[[str], _Corrections]:
    """Return what gives the corrections of a sheet. Both raise GaslibError beyond the limits."""
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
    size = sum(each.file_size for each in archive.infolist()) if archive else len(data)
    if size > WORKBOOK_BYTES:
        limit = WORKBOOK_BYTES // MIB
        cause = f"unpacked, it is larger than the limit of {limit} MiB; save its sheets as CSV"
        raise GaslibError(cause, file)
    if archive is None:
        return lambda _sheet: {}
    if "content.xml" in archive.namelist():
        of_sheets = _ods_corrections(archive, file)
        return lambda sheet: of_sheets.get(sheet, {})
    return partial(_xlsx_corrections, archive, file)


def _require_size(rows: int, columns: int, name: str) -> None:
    if rows * columns > SHEET_CELLS:
        cause = (
            f"its values reach to row {rows:,} and column {columns:,}, which is more than the "
            f"limit of {SHEET_CELLS:,} cells; delete stray cells, or save it as CSV"
        )
        raise GaslibError(cause, name)


def _parsed(archive: zipfile.ZipFile, path: str) -> Any:
    return etree.fromstring(archive.read(path), etree.XMLParser(resolve_entities=False))


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters, 0) - 1


def _xlsx_corrections(archive: zipfile.ZipFile, file: str, sheet: str) -> _Corrections:
    workbook = _parsed(archive, "xl/workbook.xml")
    entry = next(each for each in workbook.iter("{*}sheet") if each.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    targets = {e.get("Id"): e.get("Target") for e in _parsed(archive, "xl/_rels/workbook.xml.rels")}
    xml = archive.read(os.path.join("xl", targets[link]).lstrip("/"))
    columns = set()
    last_row = 0
    for cell in _CELL.finditer(xml):
        columns.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    _require_size(last_row, max(map(_column, columns), default=0) + 1, f"{file}/{sheet}")
    # A program that does not calculate stores 0, and asks the spreadsheet to calculate on loading.
    is_calculated = all(e.get("fullCalcOnLoad") in (None, "0") for e in workbook.iter("{*}calcPr"))
    corrections: _Corrections = {}
    for cell in _CELL.finditer(xml) if _FORMULA.search(xml) else ():
        if _FORMULA.match(xml, cell.end()):
            content = xml[cell.end() : xml.index(b"c>", cell.end())]
            result = re.search(rb"<(?:\w+:)?v>([^<]+)", content)
            is_text = b't="str"' in cell[0]
            if (result is None and not is_text) or (
                result and result[1] == b"0" and not is_calculated
            ):
                corrections[int(cell[2]) - 1, _column(cell[1])] = NO_RESULT
    return corrections


def _ods_corrections(archive: zipfile.ZipFile, file: str) -> dict[str, _Corrections]:
    of_sheets: dict[str, _Corrections] = {}
    tables = None
    number = width = 0
    with archive.open("content.xml") as xml:
        for _, row in etree.iterparse(xml, tag=f"{_TABLE}table-row", resolve_entities=False):
            table = next(row.iterancestors(f"{_TABLE}table"))
            sheet = table.get(f"{_TABLE}name")
            if sheet != tables:
                tables = sheet
                number = width = 0
            corrections = of_sheets.setdefault(sheet, {})
            height = int(row.get(f"{_TABLE}number-rows-repeated", 1))
            column = 0
            for cell in row:
                count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                has_value = cell.get(f"{_OFFICE}value-type") is not None
                if has_value:
                    width = max(width, column + count)
                    _require_size(number + height, width, f"{file}/{sheet}")
                    for below in range(1, int(cell.get(f"{_TABLE}number-rows-spanned", 1))):
                        corrections[number + below, column] = _Above
                if cell.get(f"{_CALC}value-type") == "error":
                    corrections[number, column] = "".join(cell.itertext()) or "#VALUE!"
                elif cell.get(f"{_TABLE}formula") and not has_value and not len(cell):
                    corrections[number, column] = NO_RESULT
                column += count
            number += height
            row.clear()
    return of_sheets
