"""A network as a graph, and the way that gas takes through it."""

import io
import subprocess

import networkx as nx

graphml = subprocess.check_output(["gaslib", "to-graphml", "demo/demo.net", "demo/winter.scn"])
graph = nx.read_graphml(io.BytesIO(graphml), force_multigraph=True)


def length(_tail: str, _head: str, parallel_arcs: dict[str, dict[str, float]]) -> float:
    return min(arc.get("length", 0) for arc in parallel_arcs.values())


distance, route = nx.single_source_dijkstra(graph, "terminal", "city", weight=length)
print(" > ".join(route))
print(f"{distance:.1f} {graph.graph['unit.edge.length']}")
print(graph.nodes["city"]["scenario.flow"], graph.graph["unit.node.scenario.flow"])
