"""Each format is read back by the libraries that people use for it."""

import io
import json
import os
import re

import igraph
import networkx as nx
import pandas as pd
import pyogrio
import pytest
import shapely

from helpers import (
    CAPACITY,
    CS,
    NET,
    SUMMER,
    THOUSANDS,
    WINTER,
    edit,
    gaslib,
    read,
    scenario,
    write,
)


def graph_of(*arguments, **options):
    return nx.read_graphml(io.BytesIO(gaslib("to-graphml", *arguments, **options).data))


def table(*arguments, **options):
    return pd.read_csv(io.BytesIO(gaslib("to-csv", *arguments, **options).data))


def test_networkx_reads_the_graph():
    graph = graph_of(NET, CS, SUMMER)
    assert (type(graph), len(graph), graph.number_of_edges()) == (nx.MultiDiGraph, 13, 13)
    assert set(graph["suction"]["discharge"]) == {"booster", "bypass"}
    trunk, booster = graph["hub"]["suction"]["trunk"], graph["suction"]["discharge"]["booster"]
    assert (trunk["kind"], trunk["length"], graph.graph["unit.edge.length"]) == ("pipe", 15.5, "km")
    assert (booster["machines"], booster["machineIds"]) == (2, "turbo_1 piston_1")
    assert booster["internalBypassRequired"] is False
    terminal = graph.nodes["terminal"]
    assert (terminal["label"], terminal["y"], terminal["scenario.flow"]) == ("terminal", 40, 360)
    assert type(terminal["x"]) is float


def test_igraph_reads_the_graph():
    gaslib("to-graphml", NET, WINTER, "-o", "g.graphml")
    graph = igraph.Graph.Read_GraphML("g.graphml")
    assert (graph.is_directed(), graph.vcount(), graph.ecount(), graph.has_multiple()) == (
        True,
        13,
        13,
        True,
    )
    assert graph.vs.find("terminal")["scenario.pressure.upper"] == 70
    assert graph.es.find(label="coast")["diameter"] == 900


def test_a_graph_keeps_the_units_that_it_is_given():
    graph = graph_of(stdin=gaslib("convert-units", "--system", "si", NET).data)
    assert (graph.nodes["hub"]["pressureMax"], graph.graph["unit.node.pressureMax"]) == (8e6, "Pa")


def test_a_thinned_stream_is_a_valid_graph():
    graph = graph_of(stdin=gaslib("to-json", "--kind", "pipe,source", NET).data)
    assert (graph.number_of_edges(), graph.nodes["hub"]["kind"]) == (6, "unknown")


def test_of_several_scenarios_one_is_picked_or_all_are_left_out():
    assert graph_of("demo", "--scenario", "winter.scn").graph["scenario"] == "winter"
    assert "3 scenarios are left out" in gaslib("to-graphml", "demo").err
    assert (
        "did you mean 'winter'" in gaslib("to-graphml", "demo", "--scenario", "wintr", code=2).err
    )


def test_several_nets_need_out_dir():
    write("demo/sub/other.net", read(NET))
    assert "--out-dir" in gaslib("to-graphml", "demo", code=2).err
    gaslib("to-graphml", "demo", "--out-dir", "out")
    assert len(nx.read_graphml("out/sub/other.graphml")) == len(nx.read_graphml("out/demo.graphml"))


def test_markup_in_text_stays_text_in_a_graph():
    edit(NET, 'id="hub"', 'id="hub" alias="&lt;/data>&amp;"')
    assert graph_of(NET).nodes["hub"]["alias"] == "</data>&"


def test_gdal_reads_the_map():
    gaslib("to-geojson", NET, WINTER, "-o", "demo.geojson")
    meta, _, geometries, columns = pyogrio.raw.read("demo.geojson")
    frame = pd.DataFrame(dict(zip(meta["fields"], columns, strict=True)))
    frame = frame.assign(shape=shapely.from_wkb(geometries)).set_index("id")
    assert (meta["crs"], len(frame)) == ("EPSG:4326", 26)
    assert frame.at["terminal", "shape"].coords[:] == [(8, 52.36)]
    course = [(8.149, 52.36), (8.269, 52.369), (8.388, 52.333), (8.448, 52.27)]
    assert frame.at["coast", "shape"].coords[:] == course
    assert (frame.at["trunk", "length"], frame.at["city", "scenario.flow"]) == (15.5, 360.1)
    assert json.loads(read("demo.geojson"))["units"]["length"] == "km"


@pytest.mark.parametrize("nowhere", ["", ' geoWGS84Long="0" geoWGS84Lat="0.0"'])
def test_nothing_is_placed_at_0_0(nowhere):
    text, place = read(NET), r' geoWGS84Long="\S+" geoWGS84Lat="[^"]+"'
    result = gaslib("to-geojson", write("one.net", re.sub(place, nowhere, text, count=1)))
    unplaced = [
        f["properties"]["id"] for f in json.loads(result.data)["features"] if not f["geometry"]
    ]
    assert (unplaced, "terminal" in result.err) == (["terminal", "filter"], True)
    result = gaslib("to-geojson", write("all.net", re.sub(place, nowhere, text)), code=2)
    assert result.err.startswith("all.net: its nodes have no WGS84 coordinates")


def test_a_line_is_cut_at_the_antimeridian():
    edit(NET, 'Long="8.0" geoWGS84Lat="52.36"', 'Long="179" geoWGS84Lat="50"')
    edit(NET, 'Long="8.149" geoWGS84Lat="52.36"', 'Long="-179" geoWGS84Lat="52"')
    line = json.loads(gaslib("to-geojson", NET).data)["features"][13]["geometry"]
    assert line["coordinates"] == [[[179, 50], [180, 51]], [[-180, 51], [-179, 52]]]


def test_a_table_has_one_unit_a_column():
    pipes = table("--kind", "pipe", "demo").set_index("id")
    assert (len(pipes), pipes.at["trunk", "length [km]"]) == (6, 15.5)
    assert table("--kind", "scn-pipe", "demo")["soilTemperature [Celsius]"].tolist() == [3]
    assert table(SUMMER)[f"flow.upper [{THOUSANDS}]"].tolist() == [360, 90, 110, 150, 180, 10]
    assert "--kind with one of source, innode" in gaslib("to-csv", NET, code=2).err


def test_what_is_nested_gets_tables_of_its_own():
    gaslib("to-csv", "demo", "--out-dir", "out")
    assert {"source.csv", "gasTurbine.csv", "net-node.csv"} < set(os.listdir("out"))
    switches = pd.read_csv("out/cdf-valve.csv")[["decisionGroup", "decision", "id", "value"]]
    assert switches.values.tolist() == [
        ["station", "running", "bypass", False],
        ["station", "idle", "bypass", True],
    ]
    points = pd.read_csv("out/measurement.csv")
    assert points["adiabaticEfficiency"].dropna().tolist() == [0.82, 0.82, 0.76, 0.76]


def test_wide():
    flows = table("--wide", WINTER, SUMMER, NET).set_index("scenario")
    assert flows[f"terminal [{THOUSANDS}]"].to_dict() == {"winter": 480, "summer": 360}
    assert "is a range" in gaslib("to-csv", "--wide", CAPACITY, code=2).err
    assert (
        table("--wide", "--field", "flow.upper", "demo")[f"field [{THOUSANDS}]"].isna().sum() == 1
    )


@pytest.mark.parametrize(
    ("command", "column", "first"),
    [
        ("balance-check demo/summer.scn", f"supply [{THOUSANDS}]", 450),
        ("info demo/demo.net", "counts.pipe", 6),
        ("bounds demo/demo.net", "pressureMin [bar]", 50),
        ("validate demo/summer.scn", "code", "not-checked"),
        ("stats demo/summer.scn", "median", 22),
        ("diff --ignore scenario demo/summer.scn demo/winter.scn", "old.unit", "m_cube_per_s"),
    ],
)
def test_reports_convert(command, column, first):
    assert table(stdin=gaslib(*command.split(), code=None).data)[column][0] == first


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", "\t=1", " =1", '=A1,"b"\r\nc'])
def test_text_that_starts_like_a_formula_stays_text(text):
    pipe = gaslib("to-json", NET).find(id="spur") | {"alias": text, text: "x"}
    row = table(stdin=[pipe]).iloc[0]
    assert (row["alias"], row[f"'{text}"], row[f"flowMin [{THOUSANDS}]"]) == (f"'{text}", "x", -900)


def test_a_default_of_the_schema_reaches_every_export():
    assert "internalBypassRequired" not in gaslib("to-json", NET).find(id="city_gate")
    gaslib("to-graphml", NET, "-o", "g.graphml")
    assert igraph.Graph.Read_GraphML("g.graphml").es.find(label="city_gate")[
        "internalBypassRequired"
    ]
    features = json.loads(gaslib("to-geojson", NET).out)["features"]
    (valve,) = [f["properties"] for f in features if f["properties"]["id"] == "city_gate"]
    assert valve["internalBypassRequired"] is True
    assert table("--kind", "controlValve", NET)["internalBypassRequired"].tolist() == [True]


def test_a_node_that_is_entry_here_and_exit_there_has_two_columns():
    wide = table("--wide", SUMMER, scenario(entries={"storage": 7}, exits={"city": 7}))
    assert wide[f"storage.exit [{THOUSANDS}]"][0] == 180
    assert wide[f"storage.entry [{THOUSANDS}]"][1] == 7
