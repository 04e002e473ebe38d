"""Imports point one way. Those within functions and for type checking count too."""

import ast
from collections import Counter

import networkx as nx
import pytest

from helpers import ROOT

PACKAGE = ROOT / "gaslib_cli"
#: Each may import from those before it.
LAYERS = """
    _version _limits _errors _format _records _units _instance _physics _proofs _reports _rules
    _transforms _model _simulating _solving _reading _writing _plotting _terminal
    _inputs _loading _checking
    _api _running _commands _cli __main__ __init__
""".split()
#: Where a library may be imported.
HOMES = {
    "click": {"_running", "_commands", "_cli"},
    "rich": {"_terminal"},
    "pint": {"_units"},
    "lxml": {"_reading", "_writing", "_checking", "_plotting"},
    "matplotlib": {"_plotting"},
    "pyomo": {"_model"},
    "highspy": {"_solving"},
    "scipy": {"_solving", "_simulating"},
    "distributed": {"_running"},
    "bokeh": {"_plotting"},
    "pyscipopt": {"_solving"},
}


@pytest.fixture(scope="module")
def imports():
    """From each module to the modules and libraries that it imports."""
    paths = {path.relative_to(PACKAGE).with_suffix(""): path for path in PACKAGE.rglob("*.py")}
    names = {place: ".".join(place.parts).removesuffix(".__init__") for place in paths}
    graph = nx.DiGraph()
    for place, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            for target in _targets(node, place.parts, set(names.values())):
                graph.add_edge(names[place], target)
    return graph


def _targets(node, parts, modules):
    if isinstance(node, ast.Import):
        return [top(alias.name) for alias in node.names]
    if not isinstance(node, ast.ImportFrom):
        return []
    if not node.level:
        return [top(node.module)]
    base = ".".join([*parts[: -node.level], *filter(None, [node.module])])
    return [own if (own := f"{base}.{alias.name}") in modules else base for alias in node.names]


def top(module):
    return module.partition(".")[0]


def test_every_package_has_its_layer():
    assert {path.stem for path in PACKAGE.glob("_*")} - {"__pycache__"} == set(LAYERS)


def test_imports_point_back(imports):
    own = [(a, b) for a, b in imports.edges if top(b) in LAYERS]
    assert len(own) > 500
    assert [(a, b) for a, b in own if LAYERS.index(top(a)) < LAYERS.index(top(b))] == []


def test_no_imports_run_in_a_circle(imports):
    assert [part for part in nx.strongly_connected_components(imports) if len(part) > 1] == []


def test_no_command_imports_another(imports):
    commands = [name for name in imports if name.startswith("_commands.")]
    assert commands
    assert list(imports.subgraph(commands).edges) == []


@pytest.mark.parametrize("library", HOMES)
def test_libraries_stay_at_home(imports, library):
    assert set(map(top, imports.predecessors(library))) == HOMES[library]


def test_no_two_classes_share_a_name():
    nodes = (
        node for path in PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))
    )
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
