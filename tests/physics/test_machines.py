"""Envelopes against diagrams, and diagrams against their own data."""

import random

import pytest

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._physics.algebra.linear import Range
from gaslib_cli._physics.devices.machines import Diagram, Load, envelope
from gaslib_cli._physics.devices.modes import Compressor
from gaslib_cli._physics.gases.gas import SourceGases
from gaslib_cli._physics.states.records import machine_point

from helpers import records_of


def check_envelopes(instance):
    gas, rng, inlets = official_gas(instance), random.Random(0), Range(20, 80)
    for station in instance.stations.values():
        for machine in station.machines.values():
            diagram = Diagram(machine, machine.drive, gas, 283.15)
            around, inside = envelope(diagram, inlets), 0
            for _ in range(1500):
                inlet = rng.uniform(*inlets)
                outlet = inlet * rng.uniform(1, 1.1 * around.ratio_max)
                flow = rng.uniform(0, 1.1 * around.volume.high) / gas.volume(1, inlet)
                if diagram.violation(Load(flow, inlet, outlet)) <= 0:
                    inside += 1
                    assert around.flow.low <= flow <= around.flow.high
                    assert all(a * flow + b * inlet + c * outlet <= 0 for a, b, c in around.sides)
            assert inside > 10, machine.id


def test_the_envelopes_of_the_example_hold_their_diagrams():
    check_envelopes(gaslib_cli.load("demo"))


@pytest.mark.parametrize("number", [24, 40, 582])
def test_real_envelopes_hold_their_diagrams(corpus, number):
    check_envelopes(gaslib_cli.load(*(corpus / f"current/GasLib-{number}").glob("GasLib-*")))


def test_a_machine_evaluates_its_diagram_in_si():
    machines = gaslib_cli.load("demo").stations["booster"].machines
    turbo, piston = machines["turbo_1"], machines["piston_1"]
    assert turbo.head(1.51, 100) == pytest.approx(52_000, rel=0.02)
    assert turbo.efficiency(2.46, 85) == pytest.approx(0.82, abs=0.02)
    assert turbo.flow_range(100)[0] == pytest.approx(1.51, rel=0.05)
    assert turbo.drive.available_power(100, 288.15) == pytest.approx(8_650_000, rel=0.02)
    assert turbo.drive.fuel(7_000_000) == pytest.approx(22_100_000, rel=0.02)
    assert piston.flow_range(5) == pytest.approx((0.6, 1.5))
    assert (piston.torque_max, piston.speed_max) == (120_000, pytest.approx(400 / 60))


def measurements(node):
    """Of a machine's record: its measured points, each with the efficiency of its isoline."""
    for isoline in node.get("characteristicDiagramMeasurements", {}).get("adiabaticEfficiency", []):
        for point in isoline["measurement"]:
            values = (
                point[key]["value"] for key in ("volumetricFlowrate", "adiabaticHead", "speed")
            )
            yield *values, isoline["value"]


@pytest.mark.parametrize("number", [135, 582])
def test_operating_points_meet_the_measurements_of_the_cs_file(corpus, number):
    files = list((corpus / f"current/GasLib-{number}").glob("GasLib-*"))
    instance, count = gaslib_cli.load(*files), 0
    gas = official_gas(instance)
    for record in records_of(next(file for file in files if file.suffix == ".cs"))[1:]:
        for node in record["compressors"].get("turboCompressor", []):
            machine = instance.stations[record["id"]].machines[node["id"]]
            compressor = Compressor(machine.id, Diagram(machine, machine.drive, gas, 288.15), None)
            for volume, head, speed, efficiency in measurements(node):
                load = Load(volume / gas.volume(1, 50), 50, 50 * gas.ratio(gas.z(50), 1000 * head))
                point = machine_point("", compressor, load, gas, assumes_efficiency=False)
                assert point.speed == pytest.approx(speed, rel=0.03)
                assert point.efficiency == pytest.approx(efficiency, abs=0.07)
                count += 1
    assert count > 100


def official_gas(instance):
    sources = SourceGases(infrastructure_of(instance).network, {})
    return sources.mean(sources.weights({}))
