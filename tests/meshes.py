"""Random meshed nets on hills, with what a simulation needs. They can be written in many ways."""

from typing import NamedTuple

from helpers import flow, scenario
from nets import HYDROGEN, arc, net, node


class Mesh(NamedTuple):
    #: By id, the arguments of `node` and of `arc`.
    nodes: dict
    arcs: dict
    #: By id, in 1000 m3/h. The source n0 holds the pressure.
    entries: dict
    exits: dict
    settings: dict

    def write(self, *, without=(), turned=(), order=None, exits=None):
        nodes = [node(kind, name, **more) for name, (kind, more) in self.nodes.items()]
        arcs = [
            arc(kind, name, *(ends[::-1] if name in turned else ends), **more)
            for name, (kind, ends, more) in self.arcs.items()
            if name not in without
        ]
        if order:
            order.shuffle(nodes)
            order.shuffle(arcs)
        net(nodes, arcs)
        scenario("small/s.scn", entries=self.entries, exits=self.exits | (exits or {}))
        return "small"

    @property
    def pipes(self):
        return [name for name, (kind, _, _) in self.arcs.items() if kind == "pipe"]


def random_mesh(rng, *, hydrogen=False):
    """A mesh at about 60 bar that feeds a ring at about 16 bar through several regulators."""
    high, low = rng.randint(5, 9), rng.randint(3, 5)
    nodes = {}
    for number in range(high + low):
        kind = "source" if number < 2 else rng.choice(["sink", "sink", "innode"])
        least = rng.choice([1, 1, 57]) if number < high else rng.choice([1, 1, 15.8])
        more = {"low": least, "high": 80, "height": rng.choice([0, 50, 400])}
        nodes[f"n{number}"] = kind, more | (HYDROGEN if hydrogen and number == 1 else {})
    nodes[f"n{high}"] = "sink", nodes[f"n{high}"][1]
    ends = [(rng.randrange(number), number) for number in range(1, high)]
    ends += [rng.sample(range(high), 2) for _ in range(rng.randint(2, 4))]
    ends += [(high + number, high + (number + 1) % low) for number in range(low)]
    arcs = {}
    for number, (tail, head) in enumerate(ends):
        shape = {"length": rng.choice([4, 12, 25]), "diameter": rng.choice([300, 400, 500])}
        arcs[f"p{number}"] = "pipe", (f"n{tail}", f"n{head}"), shape
    settings = {"n0": "60bar"}
    for number, head in enumerate(rng.sample(range(high, high + low), rng.randint(2, 3))):
        between = f"n{rng.randrange(high)}", f"n{head}"
        arcs[f"r{number}"] = (
            "controlValve",
            between,
            {"pressureDifferentialMin": rng.choice([0, 2])},
        )
        settings[f"r{number}"] = f"{16 + rng.uniform(0, 0.6):.3f}bar"
    sinks = [name for name, (kind, _) in nodes.items() if kind == "sink"]
    exits = {name: round(rng.uniform(5, 40 if int(name[1:]) < high else 12), 2) for name in sinks}
    second = round(rng.uniform(0.05, 0.3) * sum(exits.values()), 2)
    entries = {"n0": round(sum(exits.values()) - second, 2), "n1": second}
    return Mesh(nodes, arcs, entries, exits, settings)


def nominated(value, unit):
    """The XML of a node's nomination, as a flow or as a power."""
    return flow(value, unit, tag="power" if unit == "MW" else "flow")
