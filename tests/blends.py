"""Grids on gentle hills with a second source of light gas. They are written as tables."""

import random
from pathlib import Path


def blend_tables(seed, side=None, *, has_blend=True):
    """The source n0 has natural gas. A quarter of the grids get a tenth of pure hydrogen."""
    rng = random.Random(seed)
    side = side or rng.choice([3, 4, 5, 6, 8, 10, 14, 20])
    count = side * side
    ends = [(i, i + 1) for i in range(count) if (i + 1) % side]
    ends += [(i, i + side) for i in range(count - side) if i % side == 0 or rng.random() < 0.75]
    diameters = rng.choice([[900], [900], [500], [300, 500, 900]])
    total, light, is_pure = rng.choice([100, 100, 500]), rng.randrange(1, count), seed % 4 == 3
    flows = dict.fromkeys(range(count), total / (count - 2))
    flows[light] = total * (0.1 if is_pure else rng.choice([0.1, 0.25, 0.5]))
    flows[0] = total - flows[light]
    gases = {0: "natural", light: "hydrogen" if is_pure else "10% hydrogen"}
    gases[light] = gases[light] if has_blend else "natural"
    kinds = ["source" if i in gases else "sink" for i in range(count)]
    nodes = [
        f"n{i},{kind},{rng.uniform(0, 50):.1f},1,80,{gases.get(i, '')}"
        for i, kind in enumerate(kinds)
    ]
    pipes = [
        f"p{number},n{tail},n{head},{rng.choice([1, 3, 4])},{rng.choice(diameters)}"
        for number, (tail, head) in enumerate(ends)
    ]
    tables = {
        "nodes": ["id,kind,height [m],pressureMin [bar],pressureMax [bar],gas", *nodes],
        "pipes": ["id,from,to,length [km],diameter [mm]", *pipes],
        "flows": ["scenario,id,flow [1000m3/h]", *(f"s,n{i},{q:.12g}" for i, q in flows.items())],
    }
    Path("blend").mkdir(exist_ok=True)
    for name, rows in tables.items():
        Path(f"blend/{name}.csv").write_text("\n".join(rows) + "\n")
    return "blend"
