"""The digest that release 0.2.0 gave a question, so that its resume files stay useful."""

import hashlib
from array import array

from .._errors import GaslibError
from .._instance.elements import ControlValve
from .._instance.scenario import Scenario
from .._physics.problem_builder import ProblemBuilder


def first_release_digest(builder: ProblemBuilder, scenario: Scenario) -> str | None:
    """None if that release had another model for this question, so that its verdict is void."""
    instance, (compressors, always_bypass, density, temperature, _) = (
        builder.instance,
        builder.assumptions,
    )
    regulators = (arc for arc in instance.arcs.values() if isinstance(arc, ControlValve))
    has_set_pressure = scenario.set_pressures or any(each.pressure_set for each in regulators)
    if has_set_pressure or temperature or scenario.temperature_max or scenario.temperature_min:
        return None
    try:
        problem = builder.build(scenario)
    except GaslibError:
        return None
    assumptions = f"Assumptions({compressors=}, {always_bypass=}, {density=})"
    parts = instance.nodes, instance.arcs, instance.stations, instance.decision_groups
    net = hashlib.sha256(f"('0.2.0', {assumptions}, {parts!r})".encode()).digest()
    own = scenario, scenario.set_pressures, scenario.ambient_temperatures, problem.gas
    ranges = problem.supplies, problem.pressures, problem.z_ranges
    numbers = array("d", [end for each in ranges for ends in each.values() for end in ends])
    return hashlib.sha256(net + repr(own).encode() + numbers.tobytes()).hexdigest()[:24]
