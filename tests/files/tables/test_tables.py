"""from-csv."""

from pathlib import Path

import pytest
import xmlschema

import gaslib_cli

from helpers import CAPACITY, NET, SUMMER, WINTER, edit, gaslib, placeless, read, write

OWN = ("from-csv", "--gas", "natural", "tables")


def test_typed_tables_make_an_instance_that_can_be_solved():
    result = gaslib(*OWN, "--out-dir", "mine")
    assert sorted(p.name for p in Path("mine").iterdir()) == [
        "mine.net",
        "monday.scn",
        "sunday.scn",
    ]
    assert result.err.count("note:") == 2
    assert all(
        word in result.err
        for word in ("gauge", "natural gas", "flowMax", "heatTransferCoefficient")
    )
    assert gaslib("validate", "--strict", "mine").records == []
    gaslib("solve", "mine")
    instance = gaslib_cli.load("mine")
    air = 101325 * (1 - 0.0065 * instance.nodes["fork"].height / 288.15) ** 5.255
    assert instance.nodes["fork"].pressure_min == pytest.approx(1e5 + air)
    assert instance.arcs["north"].diameter == 0.3
    assert instance.scenario("monday").supplies()["brewery"][0] == pytest.approx(-85 / 3.6)


@pytest.mark.parametrize("gas", ["natural", "hydrogen"])
def test_the_xml_passes_the_official_schemas(corpus, gas):
    gaslib("from-csv", "--gas", gas, "tables", "--out-dir", "mine")
    xmlschema.validate("mine/mine.net", corpus / "schema/Gas.xsd")
    xmlschema.validate("mine/monday.scn", corpus / "schema/Scenario.xsd")
    gaslib("validate", "--strict", "mine")


def round_trip(*files):
    gaslib("to-csv", *files, "--out-dir", "export")
    gaslib("from-csv", "export", "--out-dir", "back")
    for path in map(Path, files):
        assert gaslib("diff", path, Path("back", path.name), code=None).records == []


def test_the_example_comes_back():
    round_trip(NET, WINTER, SUMMER, CAPACITY)


@pytest.mark.parametrize(
    "number", [11, 24, 39, 40, 134, 135, 582, pytest.param(4197, marks=pytest.mark.slow)]
)
def test_the_library_comes_back(corpus, number):
    folder = corpus / f"current/GasLib-{number}"
    round_trip(*folder.glob("*.net"), *folder.glob("*.scn"))


def test_a_wide_table_comes_back_through_a_pipe():
    wide = gaslib("to-csv", "--wide", WINTER, SUMMER).data
    again = gaslib("from-csv", "--net", NET, stdin=wide).data
    assert gaslib("to-csv", "--wide", stdin=again).data == wide
    assert "--net" in gaslib("from-csv", stdin=wide, code=2).err


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").encode(),
        lambda text: ("My network,,\n\n" + text.replace("\n", "\r\n") + ",,,,\r\n").encode(),
        lambda text: ("Größen\n" + text).encode("cp1252"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: (
            text.replace("id,", "ID,")
            .replace("length", "LENGTH")
            .replace("oldtown [", "OldTown [")
            .encode()
        ),
        lambda text: (
            text.replace("length [km]", "length")
            .replace(",41,", ",41 km,")
            .replace(",29,", ",29km,")
            .replace(",34,", ",34 km,")
            .replace(",33,", ",33 km,")
            .encode()
        ),
    ],
)
def test_tables_as_spreadsheets_save_them(saved):
    expected = placeless(gaslib(*OWN).records)
    for path in Path("tables").iterdir():
        write(path, saved(read(path)))
    assert placeless(gaslib(*OWN).records) == expected


@pytest.mark.parametrize(
    ("table", "old", "new", "line", "words"),
    [
        (
            "pipes",
            "length [km]",
            "lenght [km]",
            1,
            "column 'lenght': there is no such field; did you mean 'length'?",
        ),
        ("pipes", "length [km]", "length", 2, "column 'length': it has no unit"),
        ("pipes", "length [km]", "length [bar]", 2, "column 'length': 'bar' is a unit of pressure"),
        (
            "pipes",
            "north,",
            "main,",
            3,
            "column 'id': 'main' is already used in tables/pipes.csv:2",
        ),
        ("pipes", "north,", "fork,", 3, "already used in tables/nodes.csv:3"),
        ("pipes", ",29,", ",2x9,", 3, "column 'length'"),
        ("pipes", ",29,", ",,", 3, "length is missing"),
        ("pipes", "fork,brewery", "fork,brewry", 3, "column 'to': there is no node 'brewry'"),
        ("nodes", "60,1,66", "60,1,", 3, "pressureMax is missing"),
        ("nodes", "innode", "", 3, "add a column kind"),
        ("flows", "monday", "sunday", 3, "already used on line 2"),
        ("flows", "brewery", "fork", 2, "no source or sink 'fork'"),
        ("flows", "85", "many", 3, "column 'brewery': 'many' is not a number"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(table, old, new, line, words):
    edit(f"tables/{table}.csv", old, new)
    message = gaslib(*OWN, "--out-dir", "mine", code=2).err
    assert message.startswith(f"tables/{table}.csv:{line}: ")
    assert words in message
    assert not Path("mine").exists()


def test_other_units_and_a_default_unit():
    edit("tables/pipes.csv", "length [km],diameter [mm]", "length,diameter [inch]")
    pipe = gaslib(*OWN, "--default-unit", "length=m").find(id="main")
    assert (pipe["length"], pipe["diameter"]) == (
        {"value": 41, "unit": "m"},
        {"value": 12700, "unit": "mm"},
    )


def test_a_source_needs_its_gas():
    assert "--gas natural or hydrogen" in gaslib("from-csv", "tables", code=2).err


def test_tables_of_cs_and_cdf_files_are_refused():
    gaslib("to-csv", "demo/demo.cs", "demo/demo.cdf", "--out-dir", "parts")
    for path in Path("parts").iterdir():
        assert (
            f"{path}:1: this is a table of a cs or cdf file" in gaslib("from-csv", path, code=2).err
        )


def test_no_table_is_overwritten():
    before = read("tables/nodes.csv")
    gaslib(*OWN, "-o", "tables/nodes.csv", code=2)
    assert read("tables/nodes.csv") == before


def test_from_python():
    with pytest.warns(gaslib_cli.GaslibWarning, match="natural gas"):
        records = list(gaslib_cli.from_csv("tables", gas="natural"))
    assert records == gaslib(*OWN).records
