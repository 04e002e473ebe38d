import pytest

from helpers import NET, SUMMER, THOUSANDS, WINTER, edit, flow, gaslib, scenario, without_arc

ZERO = 'defaultPowerAndFlowZero="1"'


def checked(*arguments, code=None):
    (report,) = gaslib("balance-check", *arguments, code=code).records
    return report


def figures(report):
    return [report[key]["value"] for key in ("supply", "demand", "imbalance")]


def between(lower, upper):
    return flow(lower, bound="lower") + flow(upper, bound="upper")


def power(megawatts):
    return flow(megawatts, "MW", tag="power")


def test_sums_are_exact_in_any_mix_of_units():
    exits = {f"x{n}": 0.1 for n in range(30)} | {"y": flow(600, "m_cube_per_hour")}
    report = checked(
        "--rel-tol", "0", scenario(entries={"a": flow(1, "m_cube_per_s")}, exits=exits)
    )
    assert (report["status"], figures(report)) == ("balanced", [3.6, 3.6, 0])
    report = checked(scenario(entries={"a": 1e16, "b": 1, "c": -1e16}, exits={"x": 1.25}), code=1)
    assert figures(report) == [1, 1.25, -0.25]


@pytest.mark.parametrize(
    ("demand", "options", "status"),
    [
        (999.999, [], "balanced"),
        (999.9989, [], "unbalanced"),
        (990, ["--rel-tol", "0.01"], "balanced"),
        (998, ["--abs-tol", "2"], "balanced"),
        (998, ["--abs-tol", "2", "--unit", "m_cube_per_hour"], "unbalanced"),
    ],
)
def test_tolerances(demand, options, status):
    path = scenario(entries={"a": 1000}, exits={"x": demand})
    assert checked(path, *options, code=int(status == "unbalanced"))["status"] == status


def test_nan_is_no_tolerance():
    assert "not a number" in gaslib("balance-check", "--rel-tol", "nan", WINTER, code=2).err


@pytest.mark.parametrize(
    ("entry", "status", "imbalance"),
    [
        (between(5, 5), "balanced", 0),
        (between(4, 6), "open", 0),
        (between(5, 6), "open", 0),
        (between(6, 7), "unbalanced", 1),
        (flow(6, bound="upper"), "open", 0),
        (flow(3, bound="upper"), "unbalanced", -2),
        ("", "open", 0),
    ],
)
def test_ranges(entry, status, imbalance):
    report = checked(
        scenario(entries={"a": entry}, exits={"x": 5}), code=int(status == "unbalanced")
    )
    assert (report["status"], report["imbalance"]["value"]) == (status, imbalance)


def test_contradictory_bounds_cannot_balance():
    report = checked(scenario(entries={"a": between(6, 4), "b": between(0, 9)}, exits={"x": 5}))
    assert (report["status"], report["reason"]) == ("unbalanced", "no flow meets the bounds of a")


def test_left_out_nodes_keep_the_nets_bounds_or_are_zero():
    nodes = {"entries": {"terminal": 100}, "exits": {"city": 120}}
    report = checked(NET, scenario(**nodes))
    assert (report["status"], report["leftOut"]) == ("open", 4)
    assert (report["supply"]["max"], report["demand"]["max"]) == (100 + 250, 120 + 300 + 200 + 60)
    assert figures(checked(NET, scenario("s.scn", ZERO, **nodes), code=1)) == [100, 120, -20]


def test_the_net_closes_an_open_end():
    path = scenario(
        "s.scn", ZERO, entries={"terminal": 9, "field": flow(5, bound="upper")}, exits={"city": 8}
    )
    assert (checked(path)["status"], checked(path, NET)["status"]) == ("open", "unbalanced")


def test_each_component_must_balance():
    without_arc("works")
    report = checked(NET, WINTER, code=1)
    assert report["imbalance"]["value"] == 0
    parts = {part["node"]: part["imbalance"]["value"] for part in report["components"]}
    assert parts == {"terminal": 240.2, "plant": -240.2}


def test_mass_and_energy_use_each_sources_gas_and_state_the_assumption():
    result = gaslib("balance-check", "--basis", "mass", NET, SUMMER)
    assert figures(result.records[0]) == [100 * 0.8 + 25 * 0.83, 100.75, 0]
    assert "perfect mix" in result.records[0]["assumption"]
    assert "perfect mix" in result.err
    energy = checked("--basis", "energy", NET, SUMMER)
    assert energy["supply"] == {"value": 100 * 41200 + 25 * 36500, "unit": "kW"}


def test_a_scenario_overrides_its_sources_gas():
    edit(SUMMER, "</node>", '<normDensity value="0.7"/></node>')
    assert checked("--basis", "mass", NET, SUMMER)["supply"]["value"] == 70 + 20.75


@pytest.mark.parametrize("density", ["-0.1", "0", "INF"])
def test_an_impossible_gas_is_not_averaged_away(density):
    edit(NET, '"0.83"', f'"{density}"')
    result = gaslib(
        "convert-units", "--unit", "flow=kg/s", "--net", NET, scenario(exits={"city": 1}), code=2
    )
    assert "cannot convert a flow" in result.err


def test_powers_alone_need_no_gas():
    report = checked(
        scenario(entries={"a": power(2)}, exits={"x": flow(1500, "kW", tag="power")}), code=1
    )
    assert (report["basis"], figures(report)) == ("energy", [2000, 1500, 500])


def test_powers_beside_volumes_need_gas():
    path = scenario("s.scn", ZERO, entries={"terminal": power(412)}, exits={"city": 36})
    assert "without a calorificValue" in gaslib("balance-check", path, code=2).err
    assert figures(checked(path, NET)) == [36, 36, 0]
    assert figures(checked(path, "--calorific-value", "20.6")) == [72, 36, 36]


def test_converted_flows_carry_their_gas():
    stream = gaslib("convert-units", "--flow", "kg/s", "--net", NET, SUMMER).data
    (report,) = gaslib("balance-check", "--basis", "volume", stdin=stream).records
    assert figures(report) == pytest.approx([450, 450, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("new", "cause"), [("city", "is listed twice"), ("elsewhere", f"is not a node of {NET}")]
)
def test_doubtful_ids_give_no_verdict(new, cause):
    line = edit(WINTER, '"plant"', f'"{new}"')
    assert gaslib(
        "balance-check", NET, WINTER, code=2
    ).err == f"{WINTER}:{line}: node {new}: {cause}" + (
        ", first on line 13\n" if new == "city" else "\n"
    )


def test_nothing_to_check_is_not_a_pass():
    assert "no scn file" in gaslib("balance-check", NET, code=2).err


def test_text_lists_only_the_worst_of_a_large_batch():
    for number in range(40):
        scenario(f"many/{number}.scn", entries={"a": 5}, exits={"x": 5 + number})
    result = gaslib("balance-check", "--format", "text", "many", code=1)
    assert result.out.splitlines()[1].split() == ["39.scn", "unbalanced", "5", "44", "-39"]
    assert "19 smaller imbalances not shown" in result.out
    assert "40 scenarios: 1 balanced, 39 unbalanced" in result.err


def test_rebalanced_mass_flows_balance_on_every_basis_and_as_xml():
    records = gaslib("convert-units", "--flow", "kg/s", "--net", NET, WINTER).records
    next(record for record in records if record.get("id") == "field")["flow"][0]["value"] /= 2
    mended = gaslib("scale", "--rebalance", "exits", stdin=records).data
    for basis in ("volume", "mass", "energy"):
        gaslib("balance-check", "--basis", basis, "--net", NET, stdin=mended)
    xml = gaslib("convert-units", "--flow", THOUSANDS, "--format", "xml", stdin=mended).data
    gaslib("balance-check", stdin=xml)
