import re
import shutil

import pytest

from helpers import (
    CAPACITY,
    CDF,
    CS,
    NET,
    SUMMER,
    WINTER,
    edit,
    flow,
    gaslib,
    needs,
    read,
    records_of,
    shell,
    without_arc,
    write,
)


@pytest.fixture(autouse=True)
def old():
    shutil.copytree("demo", "old")


def changes(*options):
    result = gaslib("diff", "old", "demo", *options, code=None)
    assert result.code == bool(result.records)
    return [(c["op"], c["of"], c["id"], c["field"]) for c in result.records]


@pytest.mark.parametrize(
    ("path", "before", "after"),
    [
        (NET, '"26.5" unit="km"', '"26500"'),
        (NET, '"26.5"', '"26.500000000001"'),
        (NET, '"50" unit="bar"', '"48.98675" unit="barg"'),
        (NET, 'id="spur"', 'id="spur" alias=""'),
        (NET, "An invented", "Another"),
        (CDF, 'flowDirection="0"', 'flowDirection="forward"'),
        (CDF, 'value="1"', 'value="true"'),
        (
            WINTER,
            flow(240.2),
            flow(240.2, bound="upper") + flow(240200, "m_cube_per_hour", "lower"),
        ),
    ],
)
def test_the_same_meaning_is_no_change(path, before, after):
    edit(path, before, after)
    assert changes() == []


def test_the_order_of_records_and_measurements_is_no_change_but_that_of_a_path_is():
    records = records_of("demo")[::-1]
    station = next(r for r in records if "compressors" in r)
    station["compressors"]["turboCompressor"][0]["surgelineMeasurements"]["measurement"].reverse()
    station["configurations"]["configuration"].reverse()
    gaslib("diff", "old", "-", stdin=records)
    next(r for r in records if "path" in r)["path"]["node"].reverse()
    assert (
        gaslib("diff", "old", "-", stdin=records, code=1)
        .records[0]["field"]
        .startswith("path.node[0]")
    )


@pytest.mark.parametrize(
    ("path", "before", "after", "expected"),
    [
        (NET, ">Demo<", ">Other<", ("changed", "network", None, "title")),
        (NET, 'to="village"', 'to="plant"', ("changed", "shortPipe", "tap", "to")),
        (
            NET,
            'from="fork" to="storage"',
            'from="storage" to="fork"',
            ("changed", "anyPressureArc", "injection", "direction"),
        ),
        (
            NET,
            '<pressureMax value="75" unit="bar"/>',
            "",
            ("removed", "pipe", "gathering", "pressureMax"),
        ),
        (NET, 'id="spur"', 'id="spur" owner="x"', ("added", "pipe", "spur", "owner")),
        (
            NET,
            "</network>",
            '<networkPipeSpeedLimit value="9"/></network>',
            ("added", "networkPipeSpeedLimit", None, None),
        ),
        (
            CS,
            '"2.6"',
            '"2.7"',
            (
                "changed",
                "compressorStation",
                "booster",
                "drives.gasTurbine[turbine].energy_rate_fun_coeff_2",
            ),
        ),
        (
            CS,
            '"52.0"',
            '"53"',
            (
                "changed",
                "compressorStation",
                "booster",
                "compressors.turboCompressor[turbo_1].surgelineMeasurements.measurement[1].adiabaticHead",
            ),
        ),
        (
            CDF,
            'id="bypass" value="0"',
            'id="bypass" value="1"',
            ("changed", "decisionGroup", "station", "decision[running].valve[bypass].value"),
        ),
        (WINTER, '"240.2"', '"240.3"', ("changed", "node", "plant", "flow")),
        (CAPACITY, '"550"', '"560"', ("changed", "node", "terminal", "flow.upper")),
    ],
)
def test_one_edit_is_one_change(path, before, after, expected):
    edit(path, before, after)
    assert changes() == [expected]


def test_a_new_type_is_one_change():
    records = records_of(NET)
    pipe = next(r for r in records if r.get("id") == "spur")
    for key in ("length", "diameter", "roughness", "pressureMax", "heatTransferCoefficient"):
        del pipe[key]
    pipe["kind"] = "shortPipe"
    (change,) = gaslib("diff", NET, "-", stdin=records, code=1).records
    assert (change["field"], change["old"], change["new"]) == ("kind", "pipe", "shortPipe")


def test_tolerances_and_ignores():
    edit(NET, '"26.5"', '"26.6"')
    (change,) = gaslib("diff", "old", "demo", code=1).records
    assert (change["old"], change["new"]) == (
        {"value": 26.5, "unit": "km"},
        {"value": 26.6, "unit": "km"},
    )
    for options in (
        "--rel-tol 0.004",
        "--abs-tol 0.11",
        "--ignore length",
        "--ignore pipe.l*",
        "--ignore x,pipe",
    ):
        assert changes(*options.split()) == []
    for options in ("--rel-tol 0.003", "--abs-tol 0.09", "--ignore valve.length"):
        assert len(changes(*options.split())) == 1


def test_files_are_paired_whatever_their_names_and_a_lone_one_is_one_change():
    shutil.move(NET, "demo/v2.net")
    shutil.move(WINTER, "demo/renamed.scn")
    shutil.move(SUMMER, "summer.scn")
    without_arc("bypass", "demo/v2.net")
    assert changes() == [
        ("removed", "valve", "bypass", None),
        ("removed", "scenario", "summer", None),
    ]


def test_summary_and_text():
    write(NET, read(NET).replace('"0.02"', '"0.04"'))
    counts = {
        r["of"]: r["count"] for r in gaslib("diff", "--summary", "old", "demo", code=1).records
    }
    assert counts == {"pipe": 6, "splitPipe": 1}
    assert (
        "roughness: 0.02 mm -> 0.04 mm"
        in gaslib("diff", "--format", "text", "old", "demo", code=1).out
    )


@needs("git")
def test_as_a_git_driver_with_new_and_deleted_files():
    result = shell(
        """git init -q; git config diff.gaslib.command 'gaslib diff --git'
        echo '*.scn diff=gaslib' > .gitattributes; git add demo/winter.scn demo/summer.scn
        rm demo/summer.scn; git add -N demo/capacity.scn; sed -i s/240.2/250/ demo/winter.scn
        git diff"""
    )
    for expected in ("+ scenario capacity", "- scenario summer", f"{WINTER}\n  ~ node plant"):
        assert expected in result.out


@needs("git")
def test_as_a_git_driver_no_file_stops_the_others():
    result = shell(
        """git init -q; git config diff.gaslib.command 'gaslib diff --git'
        echo '*.* diff=gaslib' > .git/info/attributes; cp demo/winter.scn ./-odd.scn; git add .
        git -c user.name=test -c user.email=test@example.invalid commit -qm first
        echo '<broken' >> demo/capacity.scn; : > demo/demo.cdf; echo 'class A {}' > demo/demo.cs
        git mv demo/summer.scn demo/hot.scn; sed -i s/240.2/250/ demo/winter.scn ./-odd.scn
        git diff -M HEAD"""
    )
    for expected in ("+<broken", "+class A {}", "renamed demo/summer.scn -> demo/hot.scn"):
        assert expected in result.out
    assert result.out.count("~ node plant") == 2


def test_a_new_type_also_shows_the_fields_that_went():
    write("old.net", read(NET))
    edit(NET, '<valve id="bypass"', '<shortPipe id="bypass"')
    edit(NET, "</valve>", "</shortPipe>")
    write(NET, re.sub(r"<pressureDifferentialMax [^>]*>(?=\s*</shortPipe>)", "", read(NET)))
    (change,) = gaslib("diff", "old.net", NET, code=1).records
    assert list(change["removedFields"]) == ["pressureDifferentialMax"]
