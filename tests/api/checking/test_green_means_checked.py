"""Nothing turns "could not read" into success."""

import json

import pytest

from helpers import NET, WINTER, edit, gaslib, read, write


@pytest.mark.parametrize(
    "options",
    [
        ["--select", "references"],
        ["--ignore", "xml-syntax"],
        ["--ignore", "structure"],
        ["--per-path-ignore", "*:structure"],
    ],
)
def test_no_selection_passes_a_file_that_is_not_xml(options):
    edit(NET, "<pipe ", "<<<<<<< HEAD\n<pipe ")
    assert gaslib("validate", *options, NET, code=None).code in (1, 2)


def test_an_empty_selection_is_refused():
    write("gaslib.toml", "select = []")
    assert "nothing would be checked" in gaslib("validate", "demo", code=2).err
    for options in (["--select", "xsd"], ["--select", "unbalanced", "--ignore", "unbalanced"]):
        gaslib("validate", "--no-config", *options, "demo", code=2)


def test_a_foreign_file_is_counted_until_it_is_named():
    write("demo/Main.cs", "class Main { }\n")
    write("demo/graph.net", "*Vertices 2\n")
    result = gaslib("validate", "demo", code=2)
    assert "2 files could not be read" in result.err
    assert "--exclude" in result.err
    for command in ("validate", "info"):
        gaslib(command, "demo", "--exclude", "Main.cs", "--exclude", "graph.*")


def test_a_pipe_with_no_findings_names_the_option():
    assert "--allow-empty" in gaslib("to-csv", stdin=gaslib("validate", "demo").data, code=2).err


def test_github_hears_of_a_refused_file():
    line = edit(NET, "<network", '<!DOCTYPE network [<!ENTITY e "x">]>\n<network')
    result = gaslib("validate", "--format", "github", NET, code=2)
    assert result.out.startswith(f"::error file={NET},line={line},")


def test_githubs_first_ten_annotations_cover_the_codes():
    write(NET, read(NET).replace("<height ", '<height odd="1" '))
    edit(WINTER, '"480"', '"481"')
    lines = gaslib("validate", "--format", "github", "demo").out.splitlines()
    assert len(lines) > 12
    assert any("title=unbalanced" in line for line in lines[:10])


def test_sarif_doubles_braces_and_has_help():
    edit(NET, 'to="plant"', 'to="{0}"')
    (run,) = json.loads(gaslib("validate", "--format", "sarif", NET, code=1).out)["runs"]
    assert "'{{0}}'" in run["results"][0]["message"]["text"]
    assert all(rule["help"]["text"] for rule in run["tool"]["driver"]["rules"])


def test_a_fault_that_the_schema_also_sees_is_told_once(corpus):
    edit(NET, '<shortPipe id="tap"', '<shortPipe\n\nodd="1" id="tap"')
    assert len(gaslib("validate", "--xsd", corpus / "schema", NET).records) == 1


XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('unit="m"/>', 'unit="m"> <!-- no text may be here --></height>', 1),
        ('unit="m"/>', 'unit="m"><!-- but this may --></height>', 0),
        ("<pipe ", f'<pipe {XSI} xsi:noNamespaceSchemaLocation="any.xsd" ', 0),
        ("<pipe ", f'<pipe {XSI} xsi:type="pipeType" ', 0),
    ],
)
def test_the_schemas_verdicts(old, new, code):
    edit(NET, old, new, after="<source")
    gaslib("validate", "--strict", NET, code=code)
