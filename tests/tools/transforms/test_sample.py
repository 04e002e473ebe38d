import os
from decimal import Decimal

import pytest

import gaslib_cli

from helpers import CAPACITY, NET, WINTER, edit, gaslib, records_of


def flows(*arguments):
    drawn = {}
    for record in gaslib("sample", *arguments).records:
        if record["kind"] == "node":
            (bound,) = record["flow"]
            sign = 1 if record["type"] == "entry" else -1
            drawn.setdefault(record["scenario"], {})[record["id"]] = sign * Decimal(
                str(bound["value"])
            )
    return list(drawn.values())


def test_draws_balance_exactly_and_stay_within_the_spread_and_the_net():
    drawn = flows("--count", "200", "--spread", "0.2", NET, WINTER)
    assert {sum(each.values()) for each in drawn} == {0}
    plant, city = ([-float(each[name]) for each in drawn] for name in ("plant", "city"))
    assert (
        240.2 * 0.8 - 1e-5
        <= min(plant)
        < 240.2 * 0.87
        < 240.2 * 1.13
        < max(plant)
        <= 240.2 * 1.2 + 1e-5
    )
    assert 390 < max(city) <= 400
    assert {each["storage"] for each in drawn} == {0}


def test_the_seed_decides_and_the_count_does_not():
    first = flows("--count", "3", "--seed", "7", NET, WINTER)
    assert first == flows("--count", "5", "--seed", "7", "--jobs", "2", NET, WINTER)[:3]
    assert first[0] != first[1] != flows("--count", "3", "--seed", "8", NET, WINTER)[1]


def test_the_files_validate_even_from_ranges():
    gaslib("sample", "--count", "4", NET, WINTER, CAPACITY, "--out-dir", "many")
    assert len(os.listdir("many")) == 9
    gaslib("validate", "--strict", "many")
    assert "8 balanced" in gaslib("balance-check", "--rel-tol", "0", "many").err
    assert (
        gaslib("to-json", "many/winter_0001.scn").find(id="city")["contractPressureMin"]["value"]
        == 12
    )


def test_one_draw_can_be_one_file():
    gaslib("sample", NET, WINTER, "-o", "one.scn")
    assert records_of("one.scn")[0]["id"] == "winter_1"


def test_what_cannot_be_drawn_is_refused():
    assert "no net" in gaslib("sample", WINTER, code=2).err
    gaslib("sample", "--in-place", "demo", code=2)
    edit(WINTER, '"480"', '"100"')
    assert "cannot be balanced" in gaslib("sample", NET, WINTER, code=2).err


def test_python_gives_what_the_command_does():
    assert (
        list(gaslib_cli.sample(records_of(NET, WINTER), 2, seed=3))
        == gaslib("sample", "--count", "2", "--seed", "3", NET, WINTER).records
    )
    with pytest.raises(ValueError, match="spread"):
        gaslib_cli.sample([], spread=2)


def test_scale_takes_nodes_a_total_and_a_new_id():
    scaled = gaslib("scale", "--total", "1281", "--new-id", "{}_twice", WINTER)
    assert scaled.find(id="field")["flow"][0]["value"] == 321
    assert {record.get("scenario", record["id"]) for record in scaled.records} == {"winter_twice"}
    one = gaslib("scale", "--id", "plant", "--factor", "0.5", "--rebalance", "entries", WINTER)
    assert [one.find(id=name)["flow"][0]["value"] for name in ("plant", "city")] == [120.1, 360.1]
    gaslib("balance-check", stdin=one.data)
