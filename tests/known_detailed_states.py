"""The nets of `known_states`, with all their arcs, round a state of the detailed physics."""

import math

import numpy

from detailed_oracle import HYDROGEN, METHANE, RICH, Blend, length_for
from known_states import Known, Rejected
from nets import node


class KnownDetailed(Known):
    """Of three nets, one has one gas, one has natural gases, and one may have hydrogen too."""

    def __init__(self, seed):
        self.choices = [[METHANE], [METHANE, RICH], [METHANE, RICH, HYDROGEN]][seed // 3 % 3]
        super().__init__(seed)

    def _draw_nodes(self):
        super()._draw_nodes()
        self.gases = {
            name: self.rng.choice(self.choices)._replace(kelvin=self.rng.uniform(278, 305))
            for name in self.gases
        }
        volumes = [self.supplies[name] for name in self.gases]
        kelvin = numpy.average([gas.kelvin for gas in self.gases.values()], weights=volumes)
        self.local = {name: gas._replace(kelvin=kelvin) for name, gas in self._mixed().items()}
        if len({gas[:5] for gas in self.gases.values()}) > 1:
            for each in (each for each in self.arcs if not each.flow):  # it may hold any gas
                self.heights[each.head] = self.heights[each.tail]
            if any(not a.flow and self.heights[a.head] != self.heights[a.tail] for a in self.arcs):
                raise Rejected

    def _mixed(self):
        """What enters a node makes its gas. A trace stands in where nothing does."""
        place = {name: number for number, name in enumerate(self.nodes)}
        matrix = 1e-12 * numpy.eye(len(place))
        fed = 1e-12 * numpy.array([next(iter(self.gases.values()))] * len(place))
        for name, gas in self.gases.items():
            matrix[place[name], place[name]] += self.supplies[name]
            fed[place[name]] += self.supplies[name] * numpy.array(gas)
        for each in self.arcs:
            start, end = (place[each.tail], place[each.head])[:: 1 if each.flow > 0 else -1]
            matrix[end, end] += abs(each.flow)
            matrix[end, start] -= abs(each.flow)
        if numpy.linalg.cond(matrix / matrix.diagonal()[:, None]) > 1e6:  # gas that only circles
            raise Rejected
        rows = numpy.linalg.solve(matrix, fed).tolist()
        return {name: Blend(*row) for name, row in zip(self.nodes, rows, strict=True)}

    def _gas_in(self, each):
        return self.local[each.tail if each.flow >= 0 else each.head]

    def _ratio(self, each):
        if each.kind != "pipe":
            return super()._ratio(each)
        start, climb = self.p[each.tail], self.heights[each.head] - self.heights[each.tail]
        at_rest = self._gas_in(each).pressure_after(start, 0, 1, 1, 0, climb) / start
        return at_rest * math.sqrt(1 - 0.5 * numpy.sign(each.flow) * each.strength)

    def _fit(self, each):
        self.gas = self._gas_in(each)
        super()._fit(each)

    def _fit_pipe(self, pipe, start, end, q):
        climb = self.heights[pipe.head] - self.heights[pipe.tail]
        if q < 0:
            start, end, q, climb = end, start, -q, -climb
        speed = self._between(1, 49.9)
        diameter = max(math.sqrt(self.gas.speed(q, min(start, end), 1) / speed), 0.002)
        roughness = diameter * self.rng.choice([0, self._between(1e-5, 1e-3)])
        length = length_for(end, self.gas, start, q, diameter, roughness, climb) if q else 5000
        if length is None or length < 1e-3:
            raise Rejected
        sizes = {"length": length, "diameter": diameter, "roughness": roughness}
        pipe.data |= {name: (size, "m") for name, size in sizes.items()}
        if self.rng.random() < 0.3:
            pipe.data["speedLimit"] = speed * 1.0001

    def _drag_factor(self, _z_node, start, end, q):
        area, mass = math.pi / 4 * 0.3**2, self.gas.kilograms(q)
        return abs(start - end) * 1e5 * 2 * self.gas.density(max(start, end)) * area**2 / mass**2

    def _node(self, name):
        if self.supplies[name] <= 0:
            return super()._node(name)
        more = {"flowMax": self.capacities[name]} | self.gases[name].fields
        return node("source", name, *self.bounds[name], self.heights[name], **more)
