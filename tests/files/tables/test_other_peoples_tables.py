"""Tables that were not made for gaslib load through options, and all faults come at once."""

import csv
import io
import math
import random
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaslib_cli

from helpers import DEMO, NET, edit, gaslib, read, write

FROM_CSV = ("from-csv", "--gas", "natural", "theirs")
NODES = """Nr;Art;Name;Latitude;lng;min pressure (bar);p_max_bar;Bemerkung;Owner
1;Entry;Gr\xfcnau;50,5;7,25;30;70;new;x
2;junction;Old Town;50,6;7,5;30;70;;x
3;exit;Old-Town;50,7;7,75;30;70;;x
"""
PIPES = """Nr;source;target;Length in km;diameter_mm;f;flowMax [MW]
1;1;2;40;500;0,011;4070
2;2;3;1,5;400;0,012;
"""
FLOWS = "day;1 [kg/s];3 [kg/s]\nmon;7,81;7,81\n"
COLUMNS = [f"--column={each}" for each in ("Nr=id", "Art=kind", "f=frictionFactor", "*=")]


@pytest.fixture
def theirs():
    for name, text in (("nodes", NODES), ("pipes", PIPES), ("flows", FLOWS)):
        write(f"theirs/{name}.csv", text.encode("cp1252"))


@pytest.mark.usefixtures("theirs")
def test_numbered_tables_make_a_valid_instance():
    said = gaslib(*FROM_CSV, *COLUMNS, "--out-dir", "net").err
    assert "'1' is now node_1" in said
    assert "'Owner'" in said
    gaslib("validate", "net")
    instance = gaslib_cli.load("net")
    pipe = instance.arcs["arc_1"]
    assert (pipe.tail, pipe.alias, pipe.length) == ("node_1", "1", 40_000)
    assert instance.nodes["node_2"].geographic == (7.5, 50.6)
    assert (2 * math.log10(pipe.diameter / pipe.roughness) + 1.138) ** -2 == pytest.approx(0.011)
    assert pipe.flow_max == pytest.approx(4070 / 40.7)
    assert instance.scenario().supplies()["node_3"][0] == pytest.approx(-7.81 / 0.781)


@pytest.mark.usefixtures("theirs")
def test_the_users_spelling_works_in_tables_and_options():
    gaslib(*FROM_CSV, *COLUMNS, "--out-dir", "net")
    assert (
        gaslib("simulate", "net", "--set", "1=60bar").find(id="node_1")["pressure"]["value"] == 60
    )
    gaslib("simulate", "net", "--settings", write("set.csv", "id,value\n1,60bar\n"))
    gaslib("transient", "net", "--schedule", write("day.csv", "time,1 [bar]\n0h,60\n1h,59\n"))
    assert gaslib("solve", "net", "--set", "2=closed", code=1).records[0]["model"]["set"] == {
        "arc_2": "closed"
    }
    assert gaslib("bounds", "net", "--id", "3").records[0]["id"] == "node_3"
    gaslib("solve", "net", "--maximize", "flow", "--id", "3")
    gaslib("scale", "net/mon.scn", "--id", "3", "--factor", "2")
    gaslib("extract", "net", "--id", "3", "--cut", "1")
    assert (
        gaslib("from-csv", "--net", "net/net.net", "theirs/flows.csv").find(type="exit")["id"]
        == "node_3"
    )


def test_two_ids_never_become_one():
    names = ["Old Town", "Old-Town", "Old_Town", "K\xf6ln", "\u4e2d"]
    rows = [f"{name},sink,1,70" for name in names]
    for order in (rows, rows[::-1]):
        write(
            "theirs/nodes.csv", "id,kind,pressureMin [bar],pressureMax [bar]\n" + "\n".join(order)
        )
        ids = {each.get("alias", each["id"]): each["id"] for each in gaslib(*FROM_CSV).records[1:]}
        assert [ids[name] for name in names] == [
            "Old_Town_2",
            "Old_Town_3",
            "Old_Town",
            "Koeln",
            "u4e2d",
        ]


def test_fill_gives_what_is_missing_and_no_more():
    write("theirs/nodes.csv", "id,kind,pressureMax [bar]\na,source,80\nb,,\n")
    write("theirs/regulators.csv", "id,from,to,pressureSet [bar]\nr,a,b,20\n")
    write("theirs/pipes.csv", "id,from,to,length [km]\np,a,b,1\n")
    write("theirs/flows.csv", "scenario,a [m3/h],b [m3/h]\nday,,5\n")
    fill = "kind=sink pressureMin=1bar pressureMax=70bar diameter=0,5m pressureInMin=1bar flow=0"
    more = "controlValve.pressureOutMax=30bar pressureDifferentialMin=0bar"
    result = gaslib(*FROM_CSV, *(f"--fill={each}" for each in f"{fill} {more}".split()))
    assert [result.find(id=name, doc="net")["pressureMax"]["value"] for name in "ab"] == [80, 70]
    assert result.find(id="p")["diameter"] == {"value": 0.5, "unit": "m"}
    assert "pressureMax" not in result.find(id="p")
    assert result.find(id="r")["kind"] == "controlValve"
    assert result.find(id="a", doc="scn")["flow"][0]["value"] == 0
    assert "--fill has no effect for pressureDifferentialMin" in result.err


@pytest.mark.parametrize(
    ("gas", "mass"), [("biomethane", 16.72), ("10% hydrogen", 0.9 * 17.45 + 0.2016)]
)
def test_further_gases(gas, mass):
    gaslib("from-csv", "--gas", gas, "tables", "--out-dir", "net")
    gaslib("validate", "--strict", "net")
    assert gaslib_cli.load("net").nodes["harbour"].gas.molar_mass == pytest.approx(mass / 1000)


def lengths(*cells, separator=";", more=(), code=0):
    rows = [
        separator.join((f"p{n}", "a", "b", f'"{cell}"', "300", '"1,2 Nord"'))
        for n, cell in enumerate(cells)
    ]
    heading = separator.join(["id", "from", "to", "length [m]", "diameter [mm]", "alias"])
    result = gaslib("from-csv", *more, stdin="\n".join([heading, *rows]), code=code)
    return result.err if code else [each["length"]["value"] for each in result.records[1:]]


@pytest.mark.parametrize(
    ("cell", "separator"), [("41.000", ";"), ("41,000", ","), ("41,000 m", ",")]
)
def test_an_ambiguous_number_needs_another_number_or_the_option(cell, separator):
    assert re.search("41000.*--decimal", lengths(cell, separator=separator, code=2))
    point, comma = (41, 41000) if "." in cell else (41000, 41)
    assert lengths(cell, separator=separator, more=["--decimal", "comma"]) == [comma]
    assert lengths(cell, "0.5", separator=separator) == [point, 0.5]
    assert lengths(cell, "1.000,5", separator=separator) == [comma, 1000.5]


def test_between_commas_a_point_is_decimal():
    assert lengths("41.125", separator=",") == [41.125]


def test_one_run_reports_all_errors():
    edit("tables/nodes.csv", "60,1,66", "60,low,66")
    edit("tables/nodes.csv", "sink,70", "sinc,70")
    edit("tables/pipes.csv", "roughness", "colour")
    edit("tables/pipes.csv", "fork,brewery", "fork,bakery")
    edit("tables/flows.csv", "85", "#DIV/0!")
    lines = gaslib("from-csv", "tables", code=2).err.splitlines()
    assert [
        re.match(r"tables/(\w+).csv:(\d+): (column '\w+'|\w+)", line).groups() for line in lines
    ] == [
        ("nodes", "2", "source"),
        ("nodes", "3", "column 'pressureMin'"),
        ("nodes", "5", "column 'kind'"),
        ("pipes", "1", "column 'colour'"),
        ("pipes", "3", "column 'to'"),
        ("flows", "3", "column 'brewery'"),
    ]
    assert "The known columns are id, kind" in lines[3]
    with pytest.raises(gaslib_cli.GaslibError, match=r"(?s)low.*bakery"):
        gaslib_cli.from_csv("tables")


def test_a_flood_of_errors_is_cut_short():
    said = lengths(*(f"x{n}" for n in range(1, 500)), code=2).splitlines()
    assert said[5:] == ["gaslib: 494 more errors are not shown"]


def test_nothing_is_dropped_in_silence():
    write("tables/flows.csv", read("tables/flows.csv") + "Total,360,105,255\n")
    result = gaslib("from-csv", "--gas", "natural", "tables")
    assert "flows.csv:4: warning: the row 'Total' is the sum" in result.err
    assert "Total" not in result.out
    edit("tables/flows.csv", "85", "#N/A")
    assert "'#N/A' is an error value" in gaslib("from-csv", "--gas=natural", "tables", code=2).err


def test_a_name_that_is_too_long_writes_nothing():
    edit("tables/flows.csv", "monday", "m" * 300)
    assert (
        "flows.csv:3"
        in gaslib("from-csv", "--gas", "natural", "tables", "--out-dir", "net", code=2).err
    )
    assert not Path("net").exists()


def test_an_export_of_a_whole_instance_is_read_without_its_machines():
    gaslib("to-csv", "demo", "--out-dir", "export")
    assert "note: this is a table of a cs" in gaslib("from-csv", "export", "--out-dir", "back").err
    gaslib("diff", NET, "back/demo.net")


def in_locale(number, mark, group):
    return f"{number:,.2f}".translate({ord(","): group, ord("."): mark})


@given(st.integers(0, 10**6))
def test_a_table_in_any_locale_reads_back(seed):
    rng = random.Random(seed)
    mark = rng.choice(".,")
    group = rng.choice(["", "'", " ", "\xa0", ",."[mark == ","]])
    numbers = [round(10 ** rng.uniform(0, 7), 2) for _ in range(5)]
    form = rng.choice(["length [m]", "Length (m)", "length_m", "LENGTH in m", "length"])
    rows = [["id", "from", "to", form, "diameter [mm]"]]
    rows += [["", "", "", "m", ""]] * (form == "length")
    rows += [
        [f"p{n}", "a", "b", in_locale(each, mark, group), "300"] for n, each in enumerate(numbers)
    ]
    if rng.random() < 0.3:
        rows = [[str(n) if row[0][:1] == "p" else "", *row] for n, row in enumerate(rows)]
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    )
    writer.writerows([["Gr\xf6\xdfen", "2030"], []][: rng.randrange(3)] + rows + [[""] * 5])
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    records = gaslib("from-csv", stdin=data).records[1:]
    assert [each["length"] for each in records] == [{"value": n, "unit": "m"} for n in numbers]


@given(st.integers(0, 10**6))
def test_a_damaged_table_gives_no_traceback(seed):
    rng = random.Random(seed)
    name = rng.choice(["nodes", "pipes", "flows"])
    shutil.copytree(DEMO.with_name("tables"), "tables", dirs_exist_ok=True)
    text = read(f"tables/{name}.csv")
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(text))
        junk = rng.choice(
            [*',;"\n[]()#.-e\0\xe4 ', "", "id", "1e400", "inf", "Total", "kind", "file"]
        )
        text = text[:start] + junk + text[start + rng.choice([0, 1, 5, 40]) :] or ","
    write(f"tables/{name}.csv", text)
    assert gaslib("from-csv", "--gas", "natural", "tables", code=None).code in (0, 2)
