"""Imports point one way. Those within functions and for type checking count too."""

import ast
import re

import networkx as nx
import pytest

from gaslib_cli._physics import laws

from helpers import ROOT

PACKAGE = ROOT / "gaslib_cli"
#: Each may import from those before it.
LAYERS = """
    _version _errors
    _data.format _data.records _data.units _data.typed _data.instance
    _physics.algebra _physics.gases _physics.devices _physics.laws _physics.problems
    _physics.states _physics.proofs
    _tools.reports _tools.rules _tools.transforms
    _solvers.deadline _solvers.hydraulics _solvers.simulating _solvers.enclosing _solvers.condensing
    _solvers.programs _solvers.meshes _solvers.search _solvers.deciding _solvers.pyomo_model
    _files.reading _files.tables _files.writing _files.inputs
    _showing.ci_formats _showing.terminal _showing.plotting
    _api.loading _api _cli.running _cli.batch _cli.commands _cli __main__ __init__
""".split()
#: Where a library may be imported.
HOMES = {
    "click": {"_cli", "_cli.running", "_cli.commands"},
    "rich": {"_showing.terminal"},
    "pint": {"_data.units"},
    "lxml": {"_files.reading", "_files.writing", "_files.tables", "_showing.plotting", "_api"},
    "matplotlib": {"_showing.plotting", "_api"},
    "bokeh": {"_showing.plotting"},
    "pandas": {"_api", "_files.inputs"},
    "python_calamine": {"_files.tables"},
    "chardet": {"_files.reading"},
    "distributed": {"_cli.batch"},
    "pyomo": {"_solvers.pyomo_model"},
    "highspy": {"_solvers.programs"},
    "pyscipopt": {"_solvers.programs"},
    "scipy": {
        "_solvers.hydraulics",
        "_solvers.simulating",
        "_solvers.enclosing",
        "_solvers.programs",
    },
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
    return [name if (name := f"{base}.{alias.name}") in modules else base for alias in node.names]


def top(module):
    return module.partition(".")[0]


def layer(module):
    return max(
        (name for name in LAYERS if f"{module}.".startswith(f"{name}.")), key=len, default=None
    )


def test_every_package_has_its_layer():
    assert {path.stem for path in PACKAGE.glob("_*")} - {"__pycache__"} == set(map(top, LAYERS))


def test_every_module_has_its_layer():
    paths = (path.relative_to(PACKAGE).with_suffix("") for path in PACKAGE.rglob("[a-z]*.py"))
    assert [path for path in paths if not layer(".".join(path.parts))] == []


def test_imports_point_back(imports):
    inner = [(a, b) for a, b in imports.edges if layer(b)]
    assert len(inner) > 500
    assert [(a, b) for a, b in inner if LAYERS.index(layer(a)) < LAYERS.index(layer(b))] == []


def test_no_imports_run_in_a_circle(imports):
    # The runner names the instance only in its annotations.
    graph = nx.restricted_view(imports, [], [("_api.work", "_api.instance")])
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_no_command_imports_another(imports):
    commands = [name for name in imports if name.startswith("_cli.commands.")]
    assert commands
    assert list(imports.subgraph(commands).edges) == []


@pytest.mark.parametrize("library", HOMES)
def test_libraries_stay_at_home(imports, library):
    assert set(map(layer, imports.predecessors(library))) == HOMES[library]


def test_only_the_laws_ask_for_the_class_of_a_law():
    names = "|".join(kind.__name__ for kind in laws.LAWS)
    question = re.compile(rf"(isinstance\(|type\(\w+\) (is|in|not)).*\b({names})\b")
    outside = (path for path in PACKAGE.rglob("*.py") if path.parent.name != "laws")
    assert [path.name for path in outside if question.search(path.read_text())] == []
