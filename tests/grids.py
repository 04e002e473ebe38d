"""Square grids of pipes on hills, which are built round a state and so are feasible.

The pressures are drawn first. The law in `oracle` then gives each pipe its flow, and the flows give
each node its supply.
"""

import math
from typing import NamedTuple

import oracle
from helpers import THOUSANDS, scenario
from nets import arc, net, node

#: All nodes have these bounds in the net, from which z is taken. The scenario has tighter ones.
WIDE = 1, 100


class Grid(NamedTuple):
    pressures: dict
    #: The nodes that get and give the most pressure.
    lowest: str
    highest: str


def grid(rng, side, *, hills=0, switches=0, is_fed=False, short=0.0, room=0.05):
    """The lowest node asks for `short` bar more than it has; the highest may rise by `room` bar.

    `switches` are within the mesh. If it `is_fed`, all its gas comes through a station, and a
    regulator takes some of it on to a town.
    """
    places = {f"n{x}_{y}": (x, y) for x in range(side) for y in range(side)}
    heights = {
        name: round(hills * (1 + math.sin(5 * x / side) * math.cos(4 * y / side)) / 2)
        for name, (x, y) in places.items()
    }
    z = oracle.METHANE.z(sum(WIDE) / 2)
    pressures = {
        name: (60 - 15 * ((x + y) / (2 * side)) ** 0.7 + rng.uniform(0, 2 / side))
        * math.exp(-oracle.METHANE.slope(z, heights[name]) / 2)
        for name, (x, y) in places.items()
    }
    ends = [
        (name, other)
        for name, (x, y) in places.items()
        for other in (f"n{x + 1}_{y}", f"n{x}_{y + 1}")
        if other in places
    ]
    switched = set(rng.sample(range(len(ends)), switches))
    supplies = dict.fromkeys(places, 0.0)
    arcs = []
    for number, (tail, head) in enumerate(ends):
        if number in switched:
            flow = rng.uniform(5, 30)
            tail, head = (tail, head) if rng.random() < 0.5 else (head, tail)
            kind = "controlValve" if pressures[tail] > pressures[head] else "compressorStation"
            arcs.append(arc(kind, f"a{number}", tail, head, bypass=True))
        else:
            length, diameter = rng.choice([4, 7, 10]), rng.choice([200, 250, 300])
            climb = heights[head] - heights[tail]
            per_metre = oracle.METHANE.friction_per_metre(z, climb, diameter / 1000, 5e-5)
            loss = (
                pressures[tail] ** 2
                - math.exp(oracle.METHANE.slope(z, climb)) * pressures[head] ** 2
            )
            flow = math.copysign(math.sqrt(abs(loss) / (1000 * length * per_metre)), loss)
            arcs.append(arc("pipe", f"a{number}", tail, head, length=length, diameter=diameter))
        supplies[tail] += flow
        supplies[head] -= flow

    lowest, highest = min(pressures, key=pressures.get), max(pressures, key=pressures.get)
    contracts = {lowest: ("Min", pressures[lowest] + short)}
    if is_fed:
        top = pressures[highest] + room
        arcs.append(arc("compressorStation", "cs", "feed", highest, False, pressureOutMax=top))
        arcs.append(arc("controlValve", "cv", "n1_1", "town", False))
        supplies |= {"feed": supplies[highest], highest: 0.0, "town": -3.0}
        supplies["n1_1"] += 3
        contracts |= {"feed": ("Max", 40), "town": ("Max", 16)}
    else:
        contracts[highest] = "Max", pressures[highest] + room
    kinds = {name: "source" if flow > 0 else "sink" for name, flow in supplies.items()}
    net([node(kind, name, *WIDE, heights.get(name, 0)) for name, kind in kinds.items()], arcs)
    nominations = {}
    for name, supply in supplies.items():
        nominations[name] = f'<flow bound="both" value="{abs(supply):.12g}" unit="{THOUSANDS}"/>'
        if name in contracts:
            end, value = contracts[name]
            contract = f'<contractPressure{end} value="{value:.9g}" unit="bar"/>'
            nominations[name] = contract + nominations[name]
    scenario(
        "small/s.scn",
        entries={name: text for name, text in nominations.items() if supplies[name] > 0},
        exits={name: text for name, text in nominations.items() if supplies[name] <= 0},
    )
    return Grid(pressures, lowest, highest)
