"""Small invented nets, written as XML."""

from helpers import THOUSANDS, scenario, write

METHANE = {
    "gasTemperature": (10, "Celsius"),
    "calorificValue": (39.8, "MJ_per_m_cube"),
    "normDensity": (0.72, "kg_per_m_cube"),
    **{f"coefficient-{letter}-heatCapacity": (1, None) for letter in "ABC"},
    "molarMass": (16.04, "kg_per_kmol"),
    "pseudocriticalPressure": (46, "bar"),
    "pseudocriticalTemperature": (190.6, "K"),
}

HYDROGEN = {
    "calorificValue": (12.75, "MJ_per_m_cube"),
    "normDensity": (0.0899, "kg_per_m_cube"),
    "molarMass": (2.016, "kg_per_kmol"),
    "pseudocriticalPressure": (13.15, "bar"),
    "pseudocriticalTemperature": (33.2, "K"),
}
_UNITS = {"flow": THOUSANDS, "pressure": "bar", "length": "km", "diameter": "mm"}
_UNITS |= {"roughness": "mm", "height": "m", "speed": "m_per_s", "heat": "W_per_m_square_per_K"}


def _element(tag, attributes, children):
    lines = [f"<{tag} " + " ".join(f'{key}="{value}"' for key, value in attributes.items()) + ">"]
    for name, value in children.items():
        usual = next((unit for start, unit in _UNITS.items() if name.startswith(start)), None)
        value, unit = value if isinstance(value, tuple) else (value, usual)
        if value is not None:
            lines.append(f'<{name} value="{value}"' + f' unit="{unit}"' * bool(unit) + "/>")
    return "".join(lines) + f"</{tag}>\n"


def node(kind, name, low=1, high=100, height=0, **more):
    children = {"height": height, "pressureMin": low, "pressureMax": high}
    children |= {} if kind == "innode" else {"flowMin": 0, "flowMax": 1000}
    return _element(kind, {"id": name}, children | (METHANE if kind == "source" else {}) | more)


_STATION = {"pressureInMin": 1, "pressureOutMax": 100}
_LOSSES = {"pressureLossIn": 0, "pressureLossOut": 0}
_ARCS = {
    "pipe": {"length": 10, "diameter": 500, "roughness": 0.05, "heatTransferCoefficient": 2},
    "valve": {"pressureDifferentialMax": 100},
    "controlValve": {"pressureDifferentialMin": 0, "pressureDifferentialMax": 100}
    | _STATION
    | _LOSSES,
    "compressorStation": _LOSSES | _STATION,
}


def arc(kind, name, tail, head, bypass=None, **more):
    attributes = {"id": name, "from": tail, "to": head}
    attributes |= {} if bypass is None else {"internalBypassRequired": int(bypass)}
    children = {"flowMin": -2000, "flowMax": 2000} | _ARCS.get(kind, {}) | more
    if kind == "compressorStation":  # whose limits come last
        children |= {name: children.pop(name) for name in _STATION}
    return _element(kind, attributes, children)


def net(nodes, arcs, path="small/small.net"):
    return write(
        path,
        '<network xmlns="http://gaslib.zib.de/Gas" xmlns:f="http://gaslib.zib.de/Framework">\n'
        "<f:information><f:title>Small</f:title><f:type>gas</f:type></f:information>\n"
        f"<f:nodes>\n{''.join(nodes)}</f:nodes>\n"
        f"<f:connections>\n{''.join(arcs)}</f:connections>\n</network>\n",
    )


def line(kind, flow=100, tail=(1, 100), head=(1, 100), **more):
    """One arc called `it` from a source `a` to a sink `b`, and a scenario."""
    net([node("source", "a", *tail), node("sink", "b", *head)], [arc(kind, "it", "a", "b", **more)])
    scenario("small/s.scn", entries={"a": flow}, exits={"b": flow})
    return "small"


def decisions(*groups, path="small/small.cdf"):
    """Each group is a list with the XML of the switches of each decision."""
    texts = (
        f'<decisionGroup id="group{number}">'
        + "".join(f'<decision id="d{index}">{each}</decision>' for index, each in enumerate(group))
        + "</decisionGroup>\n"
        for number, group in enumerate(groups)
    )
    namespace = "http://gaslib.zib.de/CombinedDecisions"
    return write(
        path, f'<combinedDecisions xmlns="{namespace}">\n{"".join(texts)}</combinedDecisions>'
    )


def random_instance(rng):
    """A tree with a few more arcs, of every kind, and with bounds that often matter."""
    count = rng.randint(3, 7)
    kinds = ["source", "sink", *rng.choices(["source", "sink", "innode"], [1, 3, 3], k=count - 2)]
    nodes = [
        node(
            kind,
            f"n{i}",
            rng.choice([1, 1, 20, 40]),
            rng.choice([45, 60, 80, 80]),
            rng.choice([0, 0, 300]),
        )
        for i, kind in enumerate(kinds)
    ]
    ends = [(rng.randrange(i), i) for i in range(1, count)]
    ends += [rng.sample(range(count), 2) for _ in range(rng.randint(0, 2))]
    arcs, switches = [], []
    for number, (tail, head) in enumerate(ends):
        kind, more = _random_arc(rng)
        more |= rng.choice([{}] * 6 + [{"flowMin": 0}, {"flowMax": 90}])
        arcs.append(arc(kind, f"arc{number}", f"n{tail}", f"n{head}", **more))
        if kind in ("valve", "controlValve", "compressorStation"):
            switches.append(f'<{kind} id="arc{number}" value="{{}}"/>')
    net(nodes, arcs)
    if switches and rng.random() < 0.5:
        decisions(["".join(s.format(rng.choice("0111")) for s in switches) for _ in range(2)])
    exits = {f"n{i}": rng.choice([0, 40, 120]) for i, kind in enumerate(kinds) if kind == "sink"}
    sources = [f"n{i}" for i, kind in enumerate(kinds) if kind == "source"]
    entries = dict.fromkeys(sources, 0)
    for flow in exits.values():
        entries[rng.choice(sources)] += flow
    scenario("small/s.scn", entries=entries, exits=exits)
    return "small"


def _random_arc(rng):
    bypass = {"bypass": rng.random() < 0.5}
    drag = {"pressureLossOut": None, "dragFactorOut": 30, "diameterOut": 300}
    return rng.choice(
        [
            *[("pipe", {"length": rng.choice([5, 40]), "diameter": rng.choice([250, 500])})] * 5,
            ("shortPipe", {}),
            ("shortPipe", {}),
            ("resistor", {"dragFactor": 60, "diameter": 200}),
            ("resistor", {"pressureLoss": 6}),
            ("valve", {"pressureDifferentialMax": rng.choice([5, 100])}),
            ("controlValve", bypass | {"pressureDifferentialMin": 8, "pressureOutMax": 35}),
            ("controlValve", bypass | {"pressureInMin": 50, "pressureLossIn": 1}),
            ("compressorStation", bypass | {"pressureInMin": 42, "pressureOutMax": 70}),
            ("compressorStation", bypass | drag),
        ]
    )
