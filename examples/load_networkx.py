"""A network as a graph, and the way that gas takes through it."""

import networkx as nx

import gaslib_cli as gaslib

instance = gaslib.load("demo")
graph = instance.to_networkx(instance.scenario("winter"))


def length(_tail: str, _head: str, parallel_arcs: dict[str, dict[str, float]]) -> float:
    return min(arc.get("length", 0) for arc in parallel_arcs.values())


metres, route = nx.single_source_dijkstra(graph, "terminal", "city", weight=length)
print(" > ".join(route))
print(f"{metres / 1000:.1f} km")
print(f"{graph.nodes['city']['flow_max']:.1f} m3/s")
