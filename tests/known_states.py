"""Random nets that are built round a state, and so are feasible.

The flows and pressures are drawn first. Each arc then gets the data that makes its law in
`oracle` hold, and bounds are drawn round the state, often very tightly.
"""

import math
import random
from dataclasses import dataclass, field
from pathlib import Path

import oracle
from helpers import THOUSANDS, flow, scenario, write
from nets import arc, decisions, net, node

HUGE = [1e9, 1e12, 1e20, 1e30]
SWITCHED = ("valve", "controlValve", "compressorStation")
ACTIVE_KINDS = SWITCHED[1:]


class Rejected(Exception):
    """This draw has no arc data that fits."""


@dataclass
class Arc:
    name: str
    tail: str
    head: str
    flow: float = 0.0
    kind: str = ""
    mode: str | None = None
    #: How strongly it changes the pressure, between 0 and 1.
    strength: float = 0.0
    configuration: str | None = None
    data: dict = field(default_factory=dict)

    def turn(self):
        self.tail, self.head, self.flow = self.head, self.tail, -self.flow


class Known:
    """Writes its files to a directory. `state` has the records of the state."""

    def __init__(self, seed, directory="known"):
        self.rng, self.directory = random.Random(seed), directory
        #: Such a net is mostly long rows of pipes, which solve takes out before it searches.
        self.is_long = seed % 3 == 2
        while True:
            try:
                self._draw_flows()
                self._draw_nodes()
                self._draw_pressures()
                self.stations = []
                for each in self.arcs:
                    self._fit(each)
                break
            except Rejected:
                continue
        self._write()

    def _between(self, low, high):
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def _room(self, huge=True):
        return self.rng.choice([1e-4, 0.01, 1, 30, *[self.rng.choice(HUGE)] * 2 * huge])

    def _draw_flows(self):
        rng, count = self.rng, self.rng.randint(*(8, 16) if self.is_long else (2, 9))
        self.nodes = [f"n{i}" for i in range(count)]
        size = rng.choice([self._between(1e-3, 1e4), self._between(10, 1000)])
        self.supplies = {n: rng.choice([0, -1, -1, 0.5]) * rng.random() * size for n in self.nodes}
        self.supplies[self.nodes[-1]] = -size
        self.tree = [Arc(f"t{i}", f"n{self._parent(i)}", f"n{i}") for i in range(1, count)]
        self.chords = [
            Arc(f"c{i}", *rng.sample(self.nodes, 2), rng.choice([0, 1, 1]) * rng.random() * size)
            for i in range(rng.randint(0, 3))
        ]
        self.arcs, spare = self.tree + self.chords, dict(self.supplies, n0=0.0)
        for chord in self.chords:
            spare[chord.tail] -= chord.flow
            spare[chord.head] += chord.flow
        for each in reversed(self.tree):
            each.flow = -spare[each.head]
            spare[each.tail] -= each.flow
        self.supplies["n0"] = -sum(self.supplies[name] for name in self.nodes[1:])
        if self.supplies["n0"] <= 0:
            raise Rejected

    def _parent(self, index):
        return index - 1 if self.is_long and self.rng.random() < 0.8 else self.rng.randrange(index)

    def _draw_nodes(self):
        rng = self.rng
        self.heights = {n: rng.choice([0, 0, rng.uniform(-100, 600)]) for n in self.nodes}
        widest = rng.choice([1e-3, 1, 50, 50])
        self.widths = {n: (self._between(1e-4, widest), rng.random()) for n in self.nodes}
        self.capacities = {n: abs(q) + self._room() for n, q in self.supplies.items()}
        self.gases = {
            name: oracle.Gas(
                *(rng.uniform(*r) for r in ((16, 19), (278, 295), (44, 47), (185, 200)))
            )
            for name, supply in self.supplies.items()
            if supply > 0
        }
        self.ranged = {name for name in self.nodes if rng.random() < 0.15}
        volumes = [
            (0.9 * q + min(1.2 * q, self.capacities[n])) / 2 if n in self.ranged else q
            for n, q in self.supplies.items()
            if q > 0
        ]
        capacities = [self.capacities[name] for name in self.gases]
        self.gas = oracle.mixture(self.gases.values(), capacities, volumes)

    def _draw_pressures(self):
        rng = self.rng
        #: Each arc of the tree, with the node that it leads to from the root.
        self.branches = [(each, each.head) for each in self.tree]
        for each in self.tree:
            choices = [("pipe", None)] * (40 if self.is_long else 5)
            choices += [("shortPipe", None), ("valve", "open")]
            choices += [("resistor", None), ("loss", None), ("anyPressureArc", None)]
            choices += [(kind, mode) for kind in ACTIVE_KINDS for mode in ("bypass", "active")]
            each.kind, each.mode = rng.choice(choices)
            each.strength = self._between(1e-3, 1)
            if each.flow < 0 if each.mode == "active" else rng.random() < 0.4:
                each.turn()
        self.p = dict.fromkeys(self.nodes, rng.uniform(15, 80))
        self._settle()
        for chord in self.chords:
            drop = self.p[chord.tail] - self.p[chord.head]
            if not chord.flow:
                chord.kind, chord.mode = rng.choice(SWITCHED), "closed"
            elif not drop:
                chord.kind, chord.mode = rng.choice([("shortPipe", None), ("valve", "open")])
            elif drop < 0:
                chord.kind, chord.mode = "compressorStation", "active"
            else:
                choices = [("pipe", None)] * 3 + [("resistor", None), ("controlValve", "active")]
                chord.kind, chord.mode = rng.choice(choices)
        self._settle()

    def _settle(self):
        """The bounds follow the pressures, z follows the bounds, and the pressures follow z."""
        for _ in range(12):
            self.bounds = {}
            for name, (width, share) in self.widths.items():
                low = self.p[name] - share * width
                self.bounds[name] = max(low, 1.0), low + width
            joints = [(each.tail, each.head) for each in self.arcs if each.kind == "shortPipe"]
            ends = [e for a in self.arcs if a.kind in ACTIVE_KINDS for e in (a.tail, a.head)]
            self.z_ranges = oracle.z_ranges(self.bounds, joints, ends)
            for each, far in self.branches:
                ratio = self._ratio(each)
                if far == each.head:
                    self.p[far] = self.p[each.tail] * ratio
                else:
                    self.p[far] = self.p[each.head] / ratio
            if not all(3 < p < 150 for p in self.p.values()):
                raise Rejected

    def _ratio(self, each):
        """Of the pressure at its end to that at its start."""
        sign = (each.flow > 0) - (each.flow < 0)
        if each.kind == "pipe":
            slope = self.gas.slope(*self._z_and_climb(each))
            return math.sqrt(math.exp(-slope) * (1 - 0.5 * sign * each.strength))
        if each.kind == "anyPressureArc":
            return 0.7 + 0.6 * each.strength
        if each.kind in ("resistor", "loss"):
            return 1 - 0.2 * sign * each.strength
        if each.mode == "active":
            return 1 + each.strength * (-0.6 if each.kind == "controlValve" else 0.6)
        return 1

    def _z_and_climb(self, pipe):
        z = oracle.pipe_z(self.gas, self.z_ranges[pipe.tail], self.z_ranges[pipe.head])
        return z, self.heights[pipe.head] - self.heights[pipe.tail]

    def _fit(self, each):
        start, end, q = self.p[each.tail], self.p[each.head], each.flow
        each.data = {"flowMin": min(q, 0) - self._room(), "flowMax": max(q, 0) + self._room()}
        if each.kind not in SWITCHED and self.rng.random() < 0.2:
            each.data["flowMin"] = q - self._room()
        if each.kind == "pipe":
            self._fit_pipe(each, start, end, q)
        elif each.kind == "resistor":
            if self.gas.speed(q, min(start, end), 0.3) > 250:  # near the speed of sound
                raise Rejected
            factor = self._drag_factor(each.tail, start, end, q) if q else 10
            each.data |= {"dragFactor": factor, "diameter": 300}
        elif each.kind == "loss":
            each.data["pressureLoss"] = abs(start - end) / min(1, abs(q) / 0.01) if q else 2
        elif each.kind == "valve":
            each.data["pressureDifferentialMax"] = abs(start - end) + self._room()
        elif each.kind in ACTIVE_KINDS:
            self._fit_active(each, start, end, q)

    def _fit_pipe(self, pipe, start, end, q):
        z, climb = self._z_and_climb(pipe)
        speed = self._between(1, 49.99) if self.rng.random() < 0.8 else 49.99
        diameter = max(math.sqrt(self.gas.speed(q, min(start, end), 1) / speed), 0.002)
        roughness, length = diameter * self._between(1e-5, 1e-3), 5000
        if q:
            drop = start**2 - math.exp(self.gas.slope(z, climb)) * end**2
            length = drop / (
                q * abs(q) * self.gas.friction_per_metre(z, climb, diameter, roughness)
            )
        if length < 1e-3:
            raise Rejected
        pipe.data |= {"length": (length, "m"), "diameter": (diameter, "m")}
        pipe.data |= {"roughness": (roughness, "m")}
        if self.rng.random() < 0.3:
            pipe.data["speedLimit"] = speed * 1.0001

    def _drag_factor(self, z_node, start, end, q):
        c = (start - end) * max(start, end) / (q * abs(q))
        return c / self.gas.drag_per_factor(sum(self.z_ranges[z_node]) / 2, 0.3)

    def _fit_active(self, each, start, end, q):
        rng, data, inner = self.rng, each.data, {"In": start, "Out": end}
        data["bypass"] = each.mode == "bypass" or rng.random() < 0.5
        data["pressureInMin"], data["pressureOutMax"] = rng.uniform(1, 90), rng.uniform(1, 90)
        if each.mode != "active":  # then those limits do not hold
            return
        data["pressureInMin"] = max(start - self._room(huge=False), 1)
        data["pressureOutMax"] = end + self._room()
        for side, sign, outer in (("In", -1, each.tail), ("Out", 1, each.head)):
            loss, how = rng.uniform(0, 0.3) * abs(start - end), rng.random()
            if how < 0.5 or q < 0.01:
                continue
            inner[side] += sign * loss
            data[f"pressureLoss{side}"] = loss if how < 0.75 else None
            if how >= 0.75:
                high, low = sorted((inner[side], self.p[outer]), reverse=True)
                data[f"dragFactor{side}"] = self._drag_factor(outer, high, low, q)
                data[f"diameter{side}"] = 300
        if each.kind == "controlValve":
            reduction = inner["In"] - inner["Out"]
            data["pressureDifferentialMin"] = max(reduction - self._room(huge=False), 0)
            data["pressureDifferentialMax"] = reduction + self._room()
        elif q > 1 and inner["Out"] > 1.02 * inner["In"]:
            self._fit_machines(each, inner["In"], inner["Out"], q)

    def _fit_machines(self, station, inlet, outlet, q):
        share = self.rng.uniform(0.3, 0.7)
        between = inlet * (outlet / inlet) ** share
        stages = self.rng.choice(
            [
                [[(q, inlet, outlet)]],
                [[(share * q, inlet, outlet), ((1 - share) * q, inlet, outlet)]],
                [[(q, inlet, between)], [(q, between, outlet)]],
            ]
        )
        machines, drives, layout = [], [], ""
        for number, stage in enumerate(stages, 1):
            layout += f'<stage stageNr="{number}" nrOfParallelUnits="{len(stage)}">'
            for load in stage:
                name = f"{station.name}_{len(machines)}"
                machines.append(self._machine(name, *load))
                drives.append(self._drive(name, *load))
                layout += f'<compressor id="{name}" nominalSpeed="6000"/>'
            layout += "</stage>"
        station.configuration = "only"
        self.stations.append(
            f'<compressorStation id="{station.name}">\n'
            f"<compressors>{''.join(sorted(machines, reverse=True))}</compressors>\n"
            f"<drives>{''.join(drives)}</drives>\n<configurations>"
            f'<configuration confId="only" nrOfSerialStages="{len(stages)}">{layout}'
            "</configuration></configurations></compressorStation>\n"
        )

    def _factor(self):
        return 1 + self.rng.choice([0.005, 0.1, 0.4])

    def _machine(self, name, q, inlet, outlet):
        """It runs at 6000 per minute, with an efficiency of 0.8."""
        volume, head = self.gas.volume(q, inlet), self.gas.head(inlet, outlet)
        body = _value("speedMin", 6000 / self._factor(), "per_min")
        body += _value("speedMax", 6000 * self._factor(), "per_min")
        if self.rng.random() < 0.3:
            tag = "pistonCompressor"
            body += _value("operatingVolume", volume / 100, "m_cube")
            body += _value("maximalTorque", 0, "kNm")
            body += _value("maximalCompressionRatio", outlet / inlet * self._factor())
            body += _value("adiabaticEfficiency", 0.8) + _value("additionalReductionVolFlow", 0.9)
        else:
            tag, steep = "turboCompressor", head / volume**2
            body += _fit("n_isoline", 9, {3: 1.3 * head / 6000**2, 7: -0.3 * steep})
            body += _fit("eta_ad_isoline", 9, {1: 0.8})
            body += _fit("surgeline", 3, {3: steep * self._factor()})
            body += _fit("chokeline", 3, {3: steep / self._factor()})
            body += _value("efficiencyOfChokeline", 0.8)
        return f'<{tag} id="{name}" drive="drive_{name}">{body}</{tag}>\n'

    def _drive(self, name, q, inlet, outlet):
        power = self.gas.kilograms(q) * self.gas.head(inlet, outlet) / 0.8
        body = _fit("energy_rate_fun", 3, {1: 0.1 * power, 2: 3})
        body += _fit("power_fun", 9, {1: power * self._factor()})
        return f'<gasTurbine id="drive_{name}">{body}</gasTurbine>\n'

    def _write(self):
        for old in Path(self.directory).glob("*"):
            old.unlink()
        arcs = [
            arc("resistor" if a.kind == "loss" else a.kind, a.name, a.tail, a.head, **a.data)
            for a in self.arcs
        ]
        net([self._node(name) for name in self.nodes], arcs, f"{self.directory}/known.net")
        sides = {"entries": {}, "exits": {}}
        for name, supply in self.supplies.items():
            body = flow(abs(supply))
            if name in self.ranged:
                body = flow(0.9 * abs(supply), bound="lower") + flow(
                    1.2 * abs(supply), bound="upper"
                )
            if supply:
                sides["entries" if supply > 0 else "exits"][name] = body
        scenario(f"{self.directory}/known.scn", **sides)
        if self.stations:
            write(
                f"{self.directory}/known.cs",
                '<compressorStations xmlns="http://gaslib.zib.de/CompressorStations">\n'
                f"{''.join(self.stations)}</compressorStations>\n",
            )
        switched = [each for each in self.arcs if each.kind in SWITCHED]
        if switched and self.rng.random() < 0.6:
            group = ["".join(map(self._switch, switched))]
            for _ in range(2):
                values = (
                    f'<{a.kind} id="{a.name}" value="{self.rng.choice("01")}"/>' for a in switched
                )
                group.insert(self.rng.randint(0, len(group)), "".join(values))
            decisions(group, path=f"{self.directory}/known.cdf")

    def spoil(self):
        """Moves the pressure bounds of a few nodes away from the state."""
        for name in self.rng.sample(self.nodes, self.rng.randint(1, 2)):
            shift = self.rng.choice([-1, 1]) * self.rng.choice([2e-3, 0.05, 1, 8])
            self.bounds[name] = tuple(max(bound + shift, 1.1) for bound in self.bounds[name])
        self._write()

    def _node(self, name):
        supply, more = self.supplies[name], {"flowMax": self.capacities[name]}
        if supply > 0:
            mass, temperature, pressure, critical = self.gases[name]
            more |= {"molarMass": (mass, "kg_per_kmol"), "gasTemperature": (temperature, "K")}
            more |= {"pseudocriticalPressure": (pressure, "bar")}
            more |= {"pseudocriticalTemperature": (critical, "K")}
        kind = "source" if supply > 0 else "sink" if supply else "innode"
        return node(kind, name, *self.bounds[name], self.heights[name], **(more if supply else {}))

    def _switch(self, each):
        text = f'<{each.kind} id="{each.name}" value="{int(each.mode != "closed")}"'
        if each.flow and self.rng.random() < 0.5:
            text += f' flowDirection="{int(each.flow < 0)}"'
        if each.mode == "active" and self.rng.random() < 0.5:
            text += ' mode="active"'
        return text + "/>"

    @property
    def state(self):
        records = [{"id": n, "pressure": {"value": p, "unit": "bar"}} for n, p in self.p.items()]
        for each in self.arcs:
            record = {"id": each.name, "flow": {"value": each.flow, "unit": THOUSANDS}}
            records.append(record | {"mode": each.mode, "configuration": each.configuration})
        return [{"kind": "state", **record} for record in records]

    @property
    def has_loss_beside_ratio(self):
        """In one loop, these two would fix a pressure twice and leave the flow open."""
        has_loss = any(each.kind == "loss" for each in self.arcs)
        return has_loss and any(each.mode == "active" for each in self.chords)

    def worst_pipe_residual(self, state):
        """In bar, by how much another state of this net misses the pipe law."""
        values = {r["id"]: (r.get("pressure") or r["flow"])["value"] for r in state}
        worst = 0
        for pipe in (each for each in self.arcs if each.kind == "pipe"):
            start, end, q = values[pipe.tail], values[pipe.head], values[pipe.name]
            z, climb = self._z_and_climb(pipe)
            length, *shape = (pipe.data[name][0] for name in ("length", "diameter", "roughness"))
            c = length * self.gas.friction_per_metre(z, climb, *shape)
            missing = end**2 - math.exp(-self.gas.slope(z, climb)) * (start**2 - c * q * abs(q))
            worst = max(worst, (abs(missing) - 2.4e-3 * c * abs(q)) / (start + end))
        return worst


def _value(tag, value, unit=None):
    return f'<{tag} value="{value}"' + f' unit="{unit}"' * bool(unit) + "/>"


def _fit(name, count, coefficients):
    return "".join(_value(f"{name}_coeff_{i}", coefficients.get(i, 0)) for i in range(1, count + 1))
