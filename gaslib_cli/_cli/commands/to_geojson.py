from collections.abc import Iterator

from ..._data.instance.scenario import Scene
from ..._errors import Notice, listed
from ..._files.writing import graphs
from ..._files.writing.graphs import NetRows, unplaced
from ..running import options
from ..running.command import Shared, command
from ..running.output import Product
from ..running.run import Run
from ..running.scene_output import write_scenes


@command(
    "to-geojson",
    examples=[
        ("Write a map for QGIS or for the web.", "gaslib to-geojson demo/demo.net -o demo.geojson")
    ],
    memory="It holds the ids of one net, its cs file and one scenario. The rest waits on disk.",
)
@options.inputs
@options.scenario
@options.time
@options.net
@options.tables
@options.of_exports
def to_geojson(shared: Shared, scenario: list[str]) -> None:
    """Write a net as GeoJSON (RFC 7946): nodes as points, and arcs as lines along their paths.

    Properties are those of to-graphml, and the member `units` gives the unit of each. A net
    without WGS84 coordinates is refused.
    """

    def render(scene: Scene, net: NetRows) -> Iterator[bytes]:
        yield from graphs.to_geojson(scene, net)
        if names := unplaced(net):
            cause = f"no WGS84 position for {listed(names)}; they and their arcs have no geometry"
            run.tell(Notice("unplaced", cause, scene.header["file"]))

    with Run(shared, Product.OTHER, "geojson") as run:
        write_scenes(run, scenario, ".geojson", render)
