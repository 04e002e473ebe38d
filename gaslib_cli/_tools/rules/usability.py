"""Data that the format allows, but that the default model of solve and simulate refuses."""

import math
from collections.abc import Iterator

from ..._data.instance.infrastructure import Station
from ..._data.instance.network import Network, Pipe
from ..._data.records import Record
from ..._data.records.rules import WARNING, Defect, Rule, file_defect
from ..._errors import GaslibError
from ..._physics.devices.machines import checked_drive, require_configuration
from ..._physics.devices.modes import modes_of
from ..._physics.gases.gas import HIGHEST_PRESSURE, SourceGases
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcData
from ..._physics.problems.problem_builder import ASSUMED_AMBIENT_TEMPERATURE
from ..._physics.proofs.arc_limits import PressureZones
from .references import defect_of

UNUSABLE_BY_MODEL = Rule(
    "unusable-by-model",
    WARNING,
    "The default model cannot use a value, so solve, simulate and verify refuse the instance.",
    "The file is valid, but it has, for example, a roughness of 0, a node without a finite "
    "pressureMax, no source, or a station without a configuration.",
)


def check_usable_net(network: Network, header: Record) -> Iterator[Defect]:
    try:
        sources = SourceGases(network, {})
    except GaslibError as error:
        if network.nodes:
            yield _defect(error, header["line"])
        return
    gas = sources.mean(sources.weights({}))
    zones = PressureZones(network)
    for name, node in network.nodes.items():
        pipes = network.pipes_at.get(name, ()) if node.pressure_max == math.inf else [node]
        if all(pipe.pressure_max == math.inf for pipe in pipes):
            yield defect_of(UNUSABLE_BY_MODEL, node, "the model needs a finite pressureMax")
            return  # its arcs would only say the same
    for arc in network.arcs.values():
        ends = zones.range(arc.tail), zones.range(arc.head)
        try:
            if isinstance(arc, Pipe) and arc.roughness and ends[0].high <= HIGHEST_PRESSURE:
                continue  # the other rules cover such a pipe, and most arcs are like that
            ArcModel.of(ArcData(arc, gas, *ends, 0.0, modes_of(arc, has_bypass=True)))
        except GaslibError as error:
            yield _defect(error, arc.line)._replace(extra={"id": arc.id})


def check_usable_station(station: Station) -> Iterator[Defect]:
    try:
        if station.machines:
            require_configuration(station)
        for machine in station.machines.values():
            checked_drive(machine, ASSUMED_AMBIENT_TEMPERATURE)
    except GaslibError as error:
        yield _defect(error, station.line)._replace(extra={"id": station.id})


def _defect(error: GaslibError, line: int) -> Defect:
    return file_defect(UNUSABLE_BY_MODEL, str(error.file), error.line or line, error.cause)
