"""verify accepts a state, and finds a breach of each law."""

import math

import pytest

import gaslib_cli

from helpers import CDF, CS, NET, THOUSANDS, WINTER, edit, gaslib, read, write
from nets import decisions, line
from rule_cases import STATE_RULES

FILES = [NET, CS, CDF, WINTER]


def state_of(tail, head, flow, mode=None):
    return [
        {"kind": "state", "id": "a", "pressure": {"value": tail, "unit": "bar"}},
        {"kind": "state", "id": "b", "pressure": {"value": head, "unit": "bar"}},
        {"kind": "state", "id": "it", "flow": {"value": flow, "unit": THOUSANDS}, "mode": mode},
    ]


def codes(state, *arguments):
    result = gaslib("verify", *(arguments or ["small"]), "-", stdin=state, code=None)
    assert result.code == bool(result.records), result.err
    return [finding["code"] for finding in result.records]


def coefficient():
    return gaslib("to-model", "--format", "jsonl", "small").records[0]["c"]


@pytest.fixture
def solved():
    return gaslib("solve", "--states", *FILES).records[1:]


REGULATOR = {"pressureDifferentialMin": 5, "pressureDifferentialMax": 30, "pressureLossOut": 1}
REGULATOR |= {"pressureInMin": 40, "pressureOutMax": 50}
#: A kind of arc, its data, a state that holds, one that does not, and the finding.
BREACHES = [
    ("shortPipe", {}, (50, 50, 100), (101, 101, 100), ["pressure-bound"] * 2),
    ("anyPressureArc", {}, (100.0005, 50, 100), (100.002, 50, 100), ["pressure-bound"]),
    ("anyPressureArc", {}, (50, 0.9995, 100), (50, 0.998, 100), ["pressure-bound"]),
    ("shortPipe", {}, (50, 50, 100), (50, 50, 100.01), ["flow-balance"] * 2),
    ("shortPipe", {}, (50, 50.0005, 100), (50, 50.01, 100), ["arc-mode"]),
    ("resistor", {"pressureLoss": 2}, (50, 48, 100), (48, 50, 100), ["resistor-law"]),
    ("valve", {}, (50, 50, 100), (50, 49, 100), ["arc-mode"]),
    ("valve", {}, (50, 50, 100, "open"), (50, 50, 100, "closed"), ["arc-mode"]),
    ("controlValve", REGULATOR, (46, 40, 100), (45.9, 40, 100), ["arc-mode"]),
    ("controlValve", REGULATOR, (71, 40, 100), (71.1, 40, 100), ["arc-mode"]),
    ("controlValve", REGULATOR, (40, 20, 100), (39.9, 20, 100), ["arc-mode"]),
    ("controlValve", REGULATOR, (70, 50, 100), (70, 50.1, 100), ["arc-mode"]),
    ("controlValve", REGULATOR | {"bypass": False}, (50, 40, 100), (50, 50, 100), ["arc-mode"]),
    ("compressorStation", {}, (40, 60, 100), (60, 40, 100), ["arc-mode"]),
    (
        "anyPressureArc",
        {"flowMax": 100},
        (40, 60, 100),
        (40, 60, 101),
        ["flow-balance"] * 2 + ["flow-bound"],
    ),
]


@pytest.mark.parametrize(("kind", "data", "sound", "broken", "expected"), BREACHES)
def test_a_breach_of_each_linear_law(kind, data, sound, broken, expected):
    line(kind, **data)
    assert codes(state_of(*sound)) == []
    assert codes(state_of(*broken)) == expected


def test_a_closed_valve_holds_only_so_much():
    line("valve", 0, pressureDifferentialMax=10)
    assert codes(state_of(50, 60, 0)) == []
    assert codes(state_of(50, 60.1, 0)) == ["arc-mode"]


def test_the_pipe_law_and_its_residual():
    line("pipe", 300)
    head = math.sqrt(60**2 - coefficient() * 300**2)
    assert codes(state_of(60, head, 300)) == []
    (finding,) = gaslib("verify", "small", "-", stdin=state_of(60, head + 0.5, 300), code=1).records
    assert (finding["code"], finding["id"], finding["line"]) == ("pipe-law", "it", 8)
    assert finding["residual"] == {"value": pytest.approx(0.5, rel=0.05), "unit": "bar"}
    assert codes(state_of(60, head + 0.5, 300), "small", "--pressure-tol", "0.6") == []


def test_the_drag_law_goes_by_the_upstream_pressure():
    line("resistor", 300, dragFactor=80, diameter=200)
    drop = coefficient() * 300**2 / 60
    assert drop > 1
    assert codes(state_of(60, 60 - drop, 300)) == []
    assert codes(state_of(60 + drop, 60, 300)) == ["resistor-law"]


@pytest.mark.parametrize(
    ("limit", "tail", "expected"),
    [(None, 9, []), (None, 8, ["speed-limit"]), (5, 60, ["speed-limit"])],
)
def test_the_speed_limit(limit, tail, expected):
    # At 8.6 bar, 300,000 m3/h move through half a metre at about 50 m/s.
    line("pipe", 300, length=0.001, speedLimit=limit)
    assert codes(state_of(tail, math.sqrt(tail**2 - coefficient() * 300**2), 300)) == expected


@pytest.mark.parametrize("ends", [(60, 8), (8, 60)])
def test_the_operating_flow_is_limited_at_both_ends(ends):
    # 300,000 m3/h take up about 11 m3/s at 8 bar, and 1.3 m3/s at 60 bar.
    line("anyPressureArc", 300, operatingVolumeFlowMax=(5, "m_cube_per_s"))
    assert codes(state_of(60, 60, 300)) == []
    assert codes(state_of(*ends, 300)) == ["speed-limit"]


def test_decisions():
    line("controlValve")
    decisions(['<controlValve id="it" value="1" mode="active"/>'])
    assert codes(state_of(50, 50, 100)) == []
    assert codes(state_of(50, 50, 100, "bypass")) == ["broken-decision"]
    decisions(['<controlValve id="it" value="1" flowDirection="1"/>'])
    assert codes(state_of(50, 50, 100)) == ["broken-decision"]


@pytest.mark.parametrize(
    ("tail", "head", "flow", "accepted_by"),
    [(40, 55, 450, 3), (40, 68, 620, 2), (40, 55, 900, 1), (40, 41, 450, 1), (40, 39, 450, 0)],
)
def test_each_level_of_machines_accepts_what_the_stricter_one_does(tail, head, flow, accepted_by):
    line("compressorStation", flow, bypass=False)
    write("small/small.cs", read(CS).replace('"booster"', '"it"'))
    state = state_of(tail, head, flow)
    state[2]["configuration"] = "single"
    found = [
        codes(state, "small", "--compressors", level) for level in ("ideal", "envelope", "diagram")
    ]
    assert [not each for each in found] == [True] * accepted_by + [False] * (3 - accepted_by)
    assert not accepted_by or {code for each in found for code in each} <= {
        "machine-range",
        "flow-bound",
    }


def test_an_incomplete_state_never_passes(solved):
    assert codes(solved[1:], *FILES) == ["incomplete-state"]
    assert codes([*solved, solved[0] | {"id": "other"}], *FILES) == ["incomplete-state"]
    assert "twice" in gaslib("verify", *FILES, "-", stdin=solved + solved[:1], code=2).err
    assert "has no state" in gaslib("verify", *FILES, code=2).err
    assert (
        "belongs to no scenario"
        in gaslib("verify", NET, "demo/summer.scn", "-", stdin=solved, code=2).err
    )


def test_every_rule_is_seeded_here():
    assert {code for code in STATE_RULES if f'"{code}"' not in read(__file__)} == set()


def test_a_table_is_as_good_as_records(solved):
    table = gaslib("to-csv", stdin=gaslib("solve", "--states", "demo").data).out
    assert "3 of 3 states" in gaslib("verify", "demo", write("state.csv", "\ufeff" + table)).err
    assert "3 of 3 states" in gaslib("verify", "demo", "-", stdin=table.replace("\n", "\r\n")).err
    assert (
        "pressure-bound"
        in gaslib("verify", "demo", "-", stdin=table.replace("[bar]", "[Pa]"), code=1).out
    )
    assert (
        "needs its unit"
        in gaslib("verify", "demo", "-", stdin=table.replace(" [bar]", ""), code=2).err
    )
    line_number = edit("state.csv", "hub,innode,", "hub,innode,x")
    assert f"state.csv:{line_number}: " in gaslib("verify", "demo", "state.csv", code=2).err


def test_states_in_other_units_and_from_moved_files(solved):
    for record in solved:
        record["file"] = "elsewhere/winter.scn"
        if "pressure" in record:
            record["pressure"] = {"value": record["pressure"]["value"] - 1.01325, "unit": "barg"}
    assert codes(solved, "demo") == []


def test_an_earlier_failure_is_not_passed(solved):
    failure = {"kind": "error", "file": "x.scn", "message": "broken"}
    gaslib("verify", *FILES, "-", stdin=[*solved, failure], code=2)


def test_from_python(solved):
    instance = gaslib_cli.load("demo")
    assert gaslib_cli.verify(instance, "winter", solved) == []
    assert {f["code"] for f in gaslib_cli.verify(instance, "summer", solved)} == {"flow-balance"}


@pytest.mark.parametrize(
    ("separator", "encoding"), [(";", "utf-8-sig"), ("\t", "utf-16"), (", ", "ascii")]
)
def test_a_table_as_a_spreadsheet_saves_it(separator, encoding):
    state = gaslib("solve", "--states", "--scenario", "winter", "demo").data
    table = (
        gaslib("to-csv", stdin=state).out.replace(",", separator).replace("pressure", "Pressure")
    )
    path = write("state.csv", f"{table}  \r\n".encode(encoding))
    assert "1 of 1 state accepted" in gaslib("verify", "demo", path).err
