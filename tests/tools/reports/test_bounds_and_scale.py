import pytest

from helpers import (
    CAPACITY,
    NET,
    WINTER,
    edit,
    flow,
    gaslib,
    read,
    records_of,
    scenario,
    without_arc,
)

ENDS = ("pressureMin", "pressureMax", "flowMin", "flowMax")


def bounds(name, *arguments, code=0):
    report = gaslib("bounds", NET, *arguments, code=code).find(id=name)
    return [(report[end]["value"], report[end]["setBy"]["field"]) for end in ENDS]


def test_the_tightest_bound_holds_and_is_named():
    assert bounds("terminal", WINTER) == [
        (50, "pressureMin"),
        (71.01325, "pressure"),
        (480, "flow"),
        (480, "flow"),
    ]
    assert bounds("city", WINTER)[0] == (12, "contractPressureMin")
    assert bounds("city", WINTER, "--no-contracts")[0] == (10, "pressure")
    origin = gaslib("bounds", NET, WINTER).find(id="hub")["pressureMax"]["setBy"]
    assert (origin["file"], origin["id"]) == (NET, "gathering")
    assert 'id="gathering"' in read(NET).splitlines()[origin["line"] - 1]
    assert [bounds("hub", WINTER, *off)[1][0] for off in ([], ["--no-pipes"])] == [75, 80]


def test_a_scenarios_pipes_and_innodes_count():
    edit(WINTER, "<soilTemperature", '<physicalPressureMax value="60" unit="bar"/><soilTemperature')
    edit(
        WINTER, "<pipe ", f'<innode id="fork">{flow(41, "bar", "lower", "pressure")}</innode><pipe '
    )
    assert bounds("fork", WINTER)[:2] == [(41, "pressure"), (60, "physicalPressureMax")]


def test_left_out_nodes_and_open_ends():
    assert bounds("field", CAPACITY)[2:] == [(0, "flowMin"), (250, "flowMax")]
    assert bounds("plant", CAPACITY)[2:] == [(0, "flowMin"), (280, "flow")]
    edit(CAPACITY, 'id="capacity"', 'id="capacity" defaultPowerAndFlowZero="true"')
    assert bounds("field", CAPACITY)[2:] == [(0, "defaultPowerAndFlowZero")] * 2


def test_a_source_that_is_an_exit_changes_sign():
    path = scenario(exits={"field": flow(-30, bound="lower") + flow(-20, bound="upper")})
    assert bounds("field", path)[2:] == [(20, "flow"), (30, "flow")]


def test_a_power_becomes_a_flow():
    assert bounds("terminal", scenario(entries={"terminal": flow(412, "MW", tag="power")}))[2] == (
        36,
        "power",
    )


def test_an_empty_range_exits_1():
    edit(WINTER, '"480"', '"601"')
    (report,) = gaslib("bounds", "--only-empty", "demo", code=1).records
    assert (report["id"], report["empty"]) == ("terminal", ["flow"])


def test_bounds_need_the_net():
    assert "no net" in gaslib("bounds", WINTER, code=2).err


def test_scale_changes_flows_and_powers_and_nothing_else():
    edit(WINTER, flow(0), flow(10, "MW", tag="power"))
    expected = read(WINTER)
    for old, new in [
        (480, 456),
        (160.5, 152.475),
        (360.1, 342.095),
        (240.2, 228.19),
        (40.2, 38.19),
    ]:
        expected = expected.replace(f'"{old}"', f'"{new}"')
    expected = expected.replace('"10" unit="MW"', '"9.5" unit="MW"')
    assert gaslib("scale", "--factor", "0.95", "--format", "xml", WINTER).out == expected


def test_scale_passes_other_files_through():
    assert gaslib("scale", "--factor", "2", NET, WINTER).records[:27] == records_of(NET)
    gaslib("scale", "--factor", "2", NET, WINTER, "-o", "double.scn")
    assert gaslib("balance-check", "double.scn").records[0]["supply"]["value"] == 1281


@pytest.mark.parametrize(
    ("side", "expected"), [("entries", [90, 30, 120]), ("exits", [60, 20, 80])]
)
def test_rebalance(side, expected):
    path = scenario(entries={"a": 60, "b": 20}, exits={"x": 120})
    assert [
        r["flow"][0]["value"] for r in gaslib("scale", "--rebalance", side, path).records[1:]
    ] == expected


def test_rebalance_leaves_what_balances_and_warns_of_new_excess():
    edit(WINTER, '"40.2"', '"40.20001"')
    assert gaslib("scale", "--rebalance", "exits", "--net", NET, WINTER).records == records_of(
        WINTER
    )
    edit(WINTER, '"480"', '"600"')
    result = gaslib("scale", "--rebalance", "exits", "--net", NET, WINTER)
    assert "node city: scaling takes it past the net's bounds" in result.err
    assert len(result.err.splitlines()) == 1


def test_rebalance_works_on_each_component_and_says_when_it_cannot():
    without_arc("trunk")
    edit(NET, 'from="field" to="hub"', 'from="field" to="suction"')
    edit(NET, 'from="fork" to="plant"', 'from="hub" to="plant"')
    result = gaslib("scale", "--rebalance", "entries", "--net", NET, WINTER)
    assert [result.find(id=name)["flow"][0]["value"] for name in ("terminal", "field")] == [
        240.2,
        400.3,
    ]
    nothing = scenario(entries={"a": 0}, exits={"x": 1})
    assert "cannot be balanced" in gaslib("scale", "--rebalance", "entries", nothing, code=2).err
