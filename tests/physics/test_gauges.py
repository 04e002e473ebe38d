"""A gauge pressure that people type or read is over the air at its node's height."""

import json
import subprocess

import pytest

import gaslib_cli

from helpers import PEERS, ROOT, gaslib, read, write
from nets import arc, net, node

#: In bar, by height, from the table of the standard atmosphere.
AIR = {0: 1.01325, 100: 1.00129, 200: 0.98945}


@pytest.fixture(autouse=True)
def town():
    write(
        "typed/nodes.csv",
        "id,kind,height [m],pressureMin [mbarg],pressureMax [mbarg]\n"
        "works,source,0,18,23\nmarket,sink,100,18,40\nchapel,sink,200,18,40\n",
    )
    write(
        "typed/pipes.csv",
        "id,from,to,length [km],diameter [mm]\n"
        "low,works,market,0.8,150\nhigh,market,chapel,0.6,100\nround,works,chapel,2,100\n",
    )
    write("typed/flows.csv", "scenario,works [m3/h],market [m3/h],chapel [m3/h]\nday,90,60,30\n")
    gaslib("from-csv", "--gas", "natural", "typed", "--out-dir", "town")


def simulated(*options, code=0):
    return gaslib("simulate", "town", "--set=works=23mbarg", *options, code=code)


def test_typed_limits_become_absolute_ones():
    nodes = gaslib_cli.load("town").nodes.values()
    limits = {each.height: each.pressure_min / 1e5 - 0.018 for each in nodes}
    assert limits == pytest.approx(AIR, abs=1e-5)


def test_natural_gas_gains_on_its_way_up():
    gaslib("solve", "town")
    chapel = simulated().find(id="chapel")
    reading = chapel["gaugePressure"]["value"]
    assert reading == pytest.approx(chapel["pressure"]["value"] - AIR[200], abs=1e-5)
    # 200 m of air weigh 23.8 mbar, and of this gas 14.9. Friction takes 1 to 2 mbar.
    assert 0.0299 < reading < 0.0309


def test_a_set_pressure_a_schedule_and_a_limit_are_readings():
    write("day.csv", "time,chapel [mbarg]\n0,30\n1h,30\n")
    for command in (["simulate", "--set=chapel=30mbarg"], ["transient", "--schedule=day.csv"]):
        records = gaslib(*command, "town", code=None).records
        chapel = next(each for each in records if each.get("id") == "chapel")
        assert chapel["pressure"]["value"] == pytest.approx(AIR[200] + 0.03, abs=1e-5)
    simulated("--limit=chapel:pressure>=30mbarg")
    assert simulated("--limit=pressure<=30mbarg", code=1).find(kind="finding")["id"] == "chapel"


def test_text_pictures_and_converted_states_show_readings():
    text = gaslib("simulate", "town", "--set=chapel=18mbarg", "--format=text", code=1).out
    assert "chapel 18 at its lower bound" in " ".join(text.split())
    state = simulated()
    converted = gaslib("convert-units", "--pressure=mbarg", stdin=state.data)
    assert converted.find(id="chapel")["gaugePressure"] == {
        "value": pytest.approx(30.4, abs=0.5),
        "unit": "mbar",
    }
    assert "what a gauge reads" in converted.err
    assert "mbarg" in gaslib("plot", "town", "-", stdin=state.data).out


def test_a_typed_state_has_readings():
    rows = ["id,pressure [mbarg],flow [1000m3/h]"]
    for each in simulated().records[1:]:
        reading = each.get("gaugePressure")
        cells = f"{1000 * reading['value']}," if reading else f",{each['flow']['value']}"
        rows.append(f"{each['id']},{cells}")
    gaslib("verify", "town", write("read.csv", "\n".join(rows)))
    converted = gaslib("convert-units", "--pressure=mbarg", stdin=simulated().data)
    states = [each for each in converted.records if each["kind"] == "state"]
    gaslib("verify", "town", write("exported.csv", gaslib("to-csv", stdin=states).out))


def test_the_barg_of_gaslib_keeps_its_meaning_and_gets_a_warning():
    gaslib("convert-units", "--pressure=barg", "town", "--out-dir", "old")
    gaslib("to-csv", "old", "--out-dir", "exported")
    back = gaslib("from-csv", "exported").data
    gaslib("diff", "old", "-", stdin=back)
    (warning,) = gaslib("solve", "old").records[0]["warnings"]
    assert "chapel, market are in barg" in warning.replace(" and", ",")
    assert "run from-csv" in " ".join(gaslib("solve", "-q", "--format=text", "old").out.split())
    assert "warnings" not in gaslib("solve", "town").records[0]


def test_a_set_point_is_read_at_the_outlet():
    nodes = [node("source", "a"), node("sink", "b", 0.9, height=200)]
    net(nodes, [arc("controlValve", "it", "a", "b")])
    options = "--set=a=4bar", "--set=it=50mbarg", "--set=b=10m3/h"
    outlet = gaslib("simulate", "small", *options).find(id="b")
    assert outlet["pressure"]["value"] == pytest.approx(AIR[200] + 0.05, abs=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(not PEERS.exists(), reason="make test-slow installs pandapipes")
def test_the_gauges_of_pandapipes_agree():
    script = read(ROOT / "examples/to_pandapipes.py").partition("if __name__")[0]
    script += """
instance = gaslib_cli.load("town")
state = gaslib_cli.simulate(instance, None, {"works": "23mbarg"}).state
net = to_pandapipes(instance, instance.scenario(), state, is_detailed=True)
net.ext_grid["p_bar"] = 0.023
pp.pipeflow(net, max_iter_hyd=100, friction_model="colebrook", max_iter_colebrook=100)
print(net.res_junction.p_bar.tolist())
"""
    theirs = json.loads(subprocess.check_output([PEERS, "-c", script], text=True).splitlines()[-1])
    ours = [each["gaugePressure"]["value"] for each in simulated().records if "pressure" in each]
    assert ours == pytest.approx(theirs, abs=3e-5)
