"""Workbooks, as openpyxl and LibreOffice write and read them."""

import csv
import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest

from helpers import NET, WINTER, edit, gaslib, needs, placeless, read, shell, timeless, write


def rows_of(name):
    def typed(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    return [list(map(typed, row)) for row in csv.reader(read(f"tables/{name}.csv").splitlines())]


def workbook(path="book.xlsx", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture
def sheets():
    return {name: rows_of(name) for name in ("nodes", "pipes", "flows")}


def net_of(*paths):
    return placeless(gaslib("from-csv", "--gas", "natural", *paths).records)


def test_a_workbook_gives_what_its_tables_give(sheets):
    expected = net_of("tables")
    assert net_of(workbook(**sheets)) == expected
    assert net_of(*(f"book.xlsx/{name}" for name in sheets)) == expected
    Path("folder").mkdir()
    workbook("folder/book.xlsx", **sheets, About=[["Made for a test"]])
    assert net_of("folder") == expected
    assert "About: note" in gaslib("from-csv", "--gas", "natural", "folder").err


@pytest.mark.slow
@needs("soffice")
@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_what_libreoffice_saves(sheets, ending):
    def saved():
        workbook(**sheets)
        profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
        shell(f"soffice {profile} --headless --convert-to {ending} --outdir saved book.xlsx")
        return f"saved/book.{ending}"

    column = sheets["pipes"][0].index("length [km]")
    sheets["pipes"][1][column] = f"=2*{sheets['pipes'][1][column] / 2}"
    assert net_of(saved()) == net_of("tables")
    sheets["nodes"][1][sheets["nodes"][0].index("height [m]")] = "=1/0"
    assert "an error value" in gaslib("from-csv", "--gas", "natural", saved(), code=2).err


@pytest.mark.parametrize(
    ("value", "cause"),
    [("=1+1", "no stored result"), ("#N/A", "error value"), ("high", "not a number")],
)
def test_an_error_names_sheet_and_cell(sheets, value, cause):
    column = sheets["nodes"][0].index("height [m]")
    sheets["nodes"][2][column] = value
    said = gaslib("from-csv", "--gas", "natural", workbook(**sheets), code=2).err
    assert said.startswith("book.xlsx/nodes:3: ")
    assert f"cell {'ABCDEFGH'[column]}3" in said
    assert cause in said


def test_a_number_cell_needs_no_guess(sheets):
    column = sheets["pipes"][0].index("length [km]")
    sheets["pipes"][1][column] = 1.125
    records = net_of("--decimal", "comma", workbook(**sheets))
    assert next(each for each in records if each["kind"] == "pipe")["length"]["value"] == 1.125


def test_a_schedule_with_dates_and_settings_from_sheets():
    start, hour = datetime.datetime(2029, 3, 4, 6), datetime.timedelta(hours=1)
    rows = [["time", "plant [1000m3/h]"], [start, 240.2], [start + hour, 200]]
    settings = [["id", "value"], ["terminal", "65bar"], ["city_gate", "15bar"]]
    workbook(day=rows, settings=settings)
    write("day.csv", "time,plant [1000m3/h]\n2029-03-04 06:00,240.2\n2029-03-04 07:00,200\n")

    def run(*options):
        result = gaslib("transient", "demo", "--scenario=winter", "--step=30min", *options)
        return timeless(result.data).splitlines()[:-1]

    typed = run("--schedule=day.csv", "--set=terminal=65bar", "--set=city_gate=15bar")
    assert run("--schedule=book.xlsx", "--settings=book.xlsx/settings") == typed


def test_a_written_workbook_has_numbers_and_text_and_comes_back():
    edit(NET, 'id="spur"', 'id="spur" alias="=1+1"')
    gaslib("to-csv", NET, WINTER, "-o", "out.xlsx")
    heading, *rows = openpyxl.load_workbook("out.xlsx")["pipe"].iter_rows()
    cells = next(row for row in rows if row[0].value == "spur")
    spur = {name.value: (c.value, c.data_type) for name, c in zip(heading, cells, strict=True)}
    assert (spur["length [km]"], spur["alias"]) == ((18.2, "n"), ("=1+1", "s"))
    assert "0 files changed" in gaslib("edit", "demo", "--in-place", "--table", "out.xlsx").err


def test_decimal_commas_for_a_german_excel():
    edit(NET, 'id="spur"', 'id="spur" alias="v1.5"')
    text = gaslib("to-csv", "--kind", "pipe", "--decimal", "comma", NET).out
    spur = next(line for line in text.splitlines() if line.startswith("spur")).split(";")
    assert text.startswith("\ufeffid;")
    assert {"18,2", "v1.5"} <= set(spur)


@pytest.mark.parametrize("fault", ["far cell", "bomb", "cut off"])
def test_what_is_too_large_or_broken_is_refused(sheets, fault):
    workbook(**sheets)
    if fault == "far cell":
        book = openpyxl.load_workbook("book.xlsx")
        book["nodes"]["XFD1048576"] = 1
        book.save("book.xlsx")
    elif fault == "bomb":
        with zipfile.ZipFile("book.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("xl/sharedStrings2.xml", bytes(270 * 2**20))
    else:
        write("book.xlsx", Path("book.xlsx").read_bytes()[:2000])
    assert gaslib("from-csv", "book.xlsx", code=2).err.startswith("book.xlsx")
