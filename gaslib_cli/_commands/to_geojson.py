from typing import Any

from .._analysis.scene import Scene
from .._errors import listed
from .._reading.reader import Notice
from .._running import options
from .._running.command import command
from .._running.scenes import write_scenes
from .._running.session import Session
from .._writing import geojson


@command(
    "to-geojson",
    examples=[("For QGIS or a web map.", "gaslib to-geojson demo/demo.net -o demo.geojson")],
    memory="One net with its cs file and one scenario.",
)
@options.inputs
@options.scenario
@options.net
@options.output
@options.out_dir
@options.common
def to_geojson(scenario: str | None, **shared: Any) -> None:
    """Write a net as GeoJSON (RFC 7946): nodes as points, and arcs as lines along their paths.

    Properties are those of to-graphml, and the member `units` gives the unit of each. A net
    without WGS84 coordinates is refused.
    """

    def render(scene: Scene) -> bytes:
        data = geojson.to_geojson(scene)
        if names := geojson.unplaced(scene):
            cause = f"no WGS84 position for {listed(names)}; they and their arcs have no geometry"
            session.tell(Notice("unplaced", cause, scene.header["file"]))
        return data

    with Session(**shared) as session:
        write_scenes(session, scenario, ".geojson", render)
