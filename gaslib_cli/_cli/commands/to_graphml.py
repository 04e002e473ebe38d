from ..._files.writing.graphs import to_graphml as render
from ..running import options
from ..running.command import Shared, command
from ..running.output import Product
from ..running.run import Run
from ..running.scene_output import write_scenes


@command(
    "to-graphml",
    examples=[
        (
            "Write a graph with a scenario and the machines.",
            "gaslib to-graphml demo/ --scenario winter -o demo.graphml",
        ),
        (
            "Write it in SI units.",
            "gaslib convert-units --system si demo/demo.net | gaslib to-graphml",
        ),
    ],
    memory="It holds the ids of one net, its cs file and one scenario. The rest waits on disk.",
)
@options.inputs
@options.scenario
@options.time
@options.net
@options.tables
@options.of_exports
def to_graphml(shared: Shared, scenario: list[str]) -> None:
    """Write a net as a directed multigraph in GraphML, for networkx, igraph or Gephi.

    Every scalar quantity is a typed key with one unit, which the graph's attributes
    unit.node.KEY and unit.edge.KEY state. A scenario adds its flows and bounds as scenario.*,
    a state from solve adds state.*, and a cs file adds the machines of each station.
    """
    with Run(shared, Product.OTHER, "graphml") as run:
        write_scenes(run, scenario, ".graphml", render)
