"""Pressures, flows and the linepack over the time of a run."""

import math
from collections.abc import Sequence
from itertools import cycle

from ..._data.instance.scene import Scene
from ..._errors import GaslibError, did_you_mean, printable, quoted
from .canvas import canvas
from .look import Look
from .state_style import pressure_bounds
from .style import title_of, unit_name

_LINES = ("-", "--", "-.")


def draw_run(scene: Scene, ids: Sequence[str], look: Look, picture: str) -> bytes:
    """An arc is drawn with the pressures at its ends."""
    network, states = scene.network, list(scene.run.values())
    if not states:
        raise GaslibError("--id draws a run over time; give it the output of gaslib transient")
    for name in (name for name in ids if name not in network.nodes and name not in network.arcs):
        hint = did_you_mean(name, [*network.nodes, *network.arcs])
        raise GaslibError(f"there is no node or arc {quoted(name)}{hint}", network.file)
    arcs = [network.arcs[name] for name in ids if name in network.arcs]
    names = list(dict.fromkeys([*ids, *(end for arc in arcs for end in (arc.tail, arc.head))]))
    colours = {name: f"C{place % 10}" for place, name in enumerate(names)}
    hours, bounds = [time / 3600 for time in scene.run], pressure_bounds(scene)

    def values(name: str, field: str) -> list[float]:
        own = (state.get(name, {}).get(field) for state in states)
        return [item["value"] if item else math.nan for item in own]

    def having(field: str, among: Sequence[str]) -> list[str]:
        return [name for name in among if states[0].get(name, {}).get(field)]

    panels = [("pressure", having("pressure", names), "bar")]
    panels += [("flow", own, "1000 m_cube/h") for own in [having("flow", ids)] if own]
    panels += [("speed", own, "m_per_s") for own in [having("speed", ids)] if own]
    width, height = look.size or (8, 2.1 * len(panels) + 2.6)
    with canvas(width, height, len(panels) + 1) as page:
        for axes, (field, own, unit) in zip(page.panels, panels, strict=False):
            for name, line in zip(own, cycle(_LINES)):
                axes.plot(
                    hours, values(name, field), line, color=colours[name], label=printable(name)
                )
                if field == "flow" and having("flowOut", [name]):
                    label = printable(f"{name}, at its end")
                    axes.plot(hours, values(name, "flowOut"), ":", color=colours[name], label=label)
            low, high = axes.get_ylim()
            for name in own if field == "pressure" else ():
                for bound in (each for each in bounds.get(name, ()) if low < each < high):
                    label = printable(f"bound of {name}")
                    axes.axhline(bound, color=colours[name], linestyle=":", lw=1, label=label)
            axes.set_ylabel(f"{field} [{unit_name(unit)}]")
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        pipes = zip(
            *(values(n, "linepack") for n in having("linepack", [*network.arcs])), strict=True
        )
        last = page.panels[-1]
        last.plot(hours, [sum(own) / 1000 for own in pipes] or [0] * len(hours), color="black")
        last.set(xlabel="time [h]", ylabel=f"linepack [{unit_name('1000 m_cube')}]")
        for axes in page.panels:
            axes.grid(color="#eeeeee")
            axes.margins(x=0)
            axes.ticklabel_format(useOffset=False)
        page.title(look.titled(title_of(scene)))
        return page.render(picture)
