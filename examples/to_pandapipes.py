"""Builds a pandapipes net from an instance and a state, and compares the two simulators.

    python to_pandapipes.py GasLib-40/ 80bar

A state of solve gives the mode and the pressure ratio of each station.
An active control valve and a resistor with a fixed loss get their pressure ratio from it too.
"""

import math
import sys

import numpy as np
import pandapipes as pp
from pandapipes.properties import fluids

import gaslib_cli

ATMOSPHERE = 1.01325
#: The compressibility factor at normal conditions.
Z0 = 0.9969


def air_at(node: gaslib_cli.Node) -> float:
    """pandapipes has gauge pressures, over the air at the height of each junction."""
    return float(ATMOSPHERE * (1 - 0.0065 * node.height / 288.15) ** 5.255)


def fluid_of(gas: gaslib_cli.Gas) -> fluids.Fluid:
    """The gas of gaslib's model: its density from the molar mass, and Papay's z."""
    pressures = np.linspace(1, 150, 150)
    reduced = pressures * 1e5 / gas.pseudocritical_pressure
    warmth = gas.temperature / gas.pseudocritical_temperature
    z = (
        1
        - 3.52 * reduced * math.exp(-2.26 * warmth)
        + 0.274 * reduced**2 * math.exp(-1.878 * warmth)
    )
    fluid = fluids.create_constant_fluid(
        "gaslib",
        "gas",
        density=gas.molar_mass * 101325 / (8.31451 * 273.15 * Z0),
        molar_mass=1000 * gas.molar_mass,
        viscosity=1.1e-5,
        heat_capacity=2200,
        der_compressibility=-0.002,
    )
    fluid.add_property("compressibility", fluids.FluidPropertyInterExtra(pressures, z))
    return fluid


def real_fluid_of(gas: gaslib_cli.Gas) -> fluids.Fluid:
    """The gas of the detailed physics, with the z of Redlich and Kwong."""

    def z(bar: float, kelvin: float) -> float:
        reduced, warmth = (
            bar * 1e5 / gas.pseudocritical_pressure,
            kelvin / gas.pseudocritical_temperature,
        )
        a, b = 0.42748 * reduced / warmth**2.5, 0.08664 * reduced / warmth
        return float(np.roots([1, -1, a - b - b * b, -a * b]).real.max())

    # pandapipes scales the normal density as if z were 1 there, so its z has to make up for that.
    density, pressures, fluid = gas.norm_density, np.linspace(0.5, 150, 300), fluid_of(gas)
    normal_z = gas.molar_mass * 101325 / (8.31451 * 273.15 * density)
    relative = [z(pressure, gas.temperature) / normal_z for pressure in pressures]
    for name, fluid_property in (
        ("compressibility", fluids.FluidPropertyInterExtra(pressures, np.array(relative))),
        ("density", fluids.FluidPropertyConstant(density)),
    ):
        fluid.add_property(name, fluid_property, warn_on_duplicates=False)
    return fluid


def to_pandapipes(
    instance: gaslib_cli.Instance,
    scenario: gaslib_cli.Scenario,
    state: list[gaslib_cli.Record],
    *,
    is_detailed: bool = False,
) -> pp.pandapipesNet:
    records = {record["id"]: record for record in state}
    pressures = {name: records[name]["pressure"]["value"] for name in instance.nodes}
    source = next(node for node in instance.nodes.values() if node.gas)
    temperature, fluid = (
        source.gas.temperature,
        (real_fluid_of if is_detailed else fluid_of)(source.gas),
    )
    net, junction = pp.create_empty_network(fluid=fluid), {}
    # From a lower first guess, pipeflow may end at a solution with negative pressures.
    at_source = pressures[source.id] - air_at(source)
    for name, node in instance.nodes.items():
        junction[name] = pp.create_junction(net, at_source, temperature, node.height, name=name)
    pp.create_ext_grid(net, junction[source.id], at_source, temperature)
    for name, (supply, _) in scenario.supplies().items():
        pp.create_source(net, junction[name], supply * fluid.get_density(273.15), name=name)
    for name, arc in instance.arcs.items():
        ends, mode = (junction[arc.tail], junction[arc.head]), records[name]["mode"]
        if name in instance.pipes:
            pp.create_pipe_from_parameters(
                net,
                *ends,
                length_km=arc.length / 1000,
                inner_diameter_mm=1000 * arc.diameter,
                k_mm=1000 * arc.roughness,
            )
        elif arc.kind == "resistor" and arc.resistance.pressure_loss is None:
            diameter, drag = 1000 * arc.resistance.diameter, arc.resistance.drag_factor
            pp.create_valve(net, *ends, et="ju", inner_diameter_mm=diameter, loss_coefficient=drag)
        elif mode == "active" or arc.kind == "resistor":
            is_forward = records[name]["flow"]["value"] >= 0
            inlet, outlet = (arc.tail, arc.head) if is_forward else (arc.head, arc.tail)
            ratio = pressures[outlet] / pressures[inlet]
            pp.create_compressor(net, junction[inlet], junction[outlet], ratio)
        elif mode != "closed":
            pp.create_valve(net, *ends, et="ju", inner_diameter_mm=1000)
    return net


def main(path: str, first_pressure: str = "80bar") -> None:
    """The local z moves all pressures, so the first must be high enough that none collapses."""
    instance = gaslib_cli.load(path)
    scenario = instance.scenario()
    plan = gaslib_cli.solve(instance, scenario, physics="official").state
    settings = {next(name for name, node in instance.nodes.items() if node.gas): first_pressure}
    for friction, keywords in (
        ("nikuradse", {"physics": "official", "compressibility": "local"}),
        ("colebrook", {"physics": "detailed"}),
    ):
        ours = gaslib_cli.simulate(instance, scenario, settings, state=plan, **keywords).state
        net = to_pandapipes(instance, scenario, ours, is_detailed=friction == "colebrook")
        pp.pipeflow(net, max_iter_hyd=100, friction_model=friction, max_iter_colebrook=100)
        gauges = zip(net.junction.name, net.res_junction.p_bar, strict=True)
        theirs = {name: gauge + air_at(instance.nodes[name]) for name, gauge in gauges}
        our_pressures = {r["id"]: r["pressure"]["value"] for r in ours if "pressure" in r}
        worst = max(abs(our_pressures[name] - theirs[name]) for name in our_pressures)
        share = 100 * worst / (max(our_pressures.values()) - min(our_pressures.values()))
        print(f"{friction}: they differ by at most {worst:.3g} bar, or {share:.2f} % of the loss")


if __name__ == "__main__":
    main(*sys.argv[1:])
