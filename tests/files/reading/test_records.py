"""What the XML reader makes of each part of the format."""

import json

import jsonschema
import pytest
from lxml import etree

from benchmarks.networks import write_net

from helpers import (
    CDF,
    CS,
    FILES,
    NET,
    ROOT,
    SUMMER,
    THOUSANDS,
    WINTER,
    edit,
    flow,
    gaslib,
    placeless,
    read,
    records_of,
    scenario,
    write,
)


def test_a_pipe_has_gaslibs_names_and_the_units_as_written():
    assert gaslib("to-json", NET).find(id="trunk") == {
        "kind": "pipe",
        "doc": "net",
        "id": "trunk",
        "from": "hub",
        "to": "suction",
        "flowMin": {"value": -900, "unit": THOUSANDS},
        "flowMax": {"value": 900, "unit": THOUSANDS},
        "length": {"value": 15500, "unit": "m"},
        "diameter": {"value": 1000, "unit": "mm"},
        "roughness": {"value": 0.02, "unit": "mm"},
        "pressureMax": {"value": 80, "unit": "bar"},
        "heatTransferCoefficient": {"value": 2, "unit": "W_per_m_square_per_K"},
        "file": NET,
        "line": edit(NET, '<pipe id="trunk"', ""),
    }


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (NET, "network"),
        (WINTER, "scenario"),
        (CS, "compressorStations"),
        (CDF, "combinedDecisions"),
    ],
)
def test_each_document_opens_with_a_header_that_has_the_licence(path, kind):
    header = records_of(path)[0]
    assert (header["kind"], header["format"]) == (kind, 1)
    assert "An invented instance" in header["comments"][0]


@pytest.mark.parametrize(
    ("path", "name", "field", "written", "default"),
    [
        (NET, "terminal", "pressureMin", "bar", "barg"),
        (NET, "terminal", "flowMin", THOUSANDS, THOUSANDS),
        (NET, "terminal", "gasTemperature", "Celsius", "K"),
        (NET, "coast", "length", "km", "m"),
        (NET, "booster", "pressureLossIn", "bar", "bar"),
        (WINTER, "field", "flow", THOUSANDS, "m_cube_per_s"),
    ],
)
def test_an_absent_unit_is_the_schemas_default(path, name, field, written, default):
    head, tail = read(path).split(f'id="{name}"', 1)
    before, rest = tail.split(f"<{field} ", 1)
    write(path, f'{head}id="{name}"{before}<{field} ' + rest.replace(f' unit="{written}"', "", 1))
    quantity = gaslib("to-json", path).find(id=name)[field]
    quantity = quantity[0] if field == "flow" else quantity
    assert (quantity["unit"], quantity["implied"]) == (default, True)


def test_default_unit_overrides_only_absent_units_in_xml_and_in_records():
    path = scenario(entries={"a": '<flow bound="both" value="5"/>', "b": flow(1, "m_cube_per_s")})
    option = ("--default-unit", f"flow={THOUSANDS}")
    for result in (
        gaslib("to-json", *option, path),
        gaslib("to-json", *option, stdin=records_of(path)),
    ):
        assert [r["flow"][0]["unit"] for r in result.records[1:]] == [THOUSANDS, "m_cube_per_s"]


def test_nested_data_reaches_measurements_and_switches():
    station = gaslib("to-json", CS).find(id="booster")
    (turbo,) = station["compressors"]["turboCompressor"]
    assert turbo["surgelineMeasurements"]["measurement"][1]["speed"]["value"] == 6000
    assert turbo["n_isoline_coeff_3"] == {"value": 1.4e-6}
    idle = gaslib("to-json", CDF).find(id="station")["decision"][1]
    assert idle["valve"] == [{"id": "bypass", "value": True, "flowDirection": "0"}]


def test_ids_that_look_like_numbers_stay_strings():
    assert records_of(scenario(entries={"007": 1}))[1]["id"] == "007"


UNKNOWN = [
    (NET, '<pipe id="spur"', '<pipe owner="me &amp; you" kind="steel" length="long" id="spur"'),
    (NET, "<length ", '<cost value="3">high<part n="1"/></cost><file>x</file><length '),
    (NET, "<length ", '<o:length xmlns:o="urn:other" o:by="me" value="1"/><length note="n" '),
    (NET, "<framework:nodes>", '<framework:nodes count="13"><junction id="j"><a/></junction>'),
    (NET, "<framework:type>", "<framework:version>2</framework:version><framework:type>"),
    (NET, "</network>", '<networkPipeSpeedLimit value="40"/><zones/><!-- end --></network>'),
    (NET, '<pipe id="spur"', '<!-- before --><pipe id="spur"'),
    (WINTER, "<boundaryValue ", '<boundaryValue tool="x" '),
    (WINTER, "</scenario>", '<error id="e"/></scenario><notes>n</notes>'),
    (CS, "<drives>", '<drives><windmill id="w"/>'),
    (CDF, "<combinedDecisions ", '<combinedDecisions format="2" '),
]


@pytest.mark.parametrize(("path", "old", "new"), UNKNOWN)
def test_what_gaslib_does_not_define_survives_the_round_trip(path, old, new):
    def content(xml):
        return sorted(
            (str(node.tag).rpartition("}")[2], sorted(node.attrib), (node.text or "").strip())
            for node in etree.fromstring(xml).iter()
        )

    edit(path, old, new)
    written = gaslib("from-json", stdin=records_of(path)).data
    assert content(written) == content(read(path).encode())
    assert placeless(gaslib("to-json", stdin=written).records) == placeless(records_of(path))


def test_a_name_from_another_namespace_is_not_taken_for_gaslibs():
    edit(NET, "<framework:info", '<o:information xmlns:o="urn:other"/><framework:info')
    header, other, *_ = records_of(NET)
    assert (header["title"], other["kind"]) == ("Demo", "{urn:other}information")


def test_records_and_reports_fit_the_json_schema():
    schema = json.loads(read(ROOT / "gaslib_cli/records.schema.json"))
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path, old, new in UNKNOWN[:1] + UNKNOWN[3:6] + UNKNOWN[7:]:
        edit(path, old, new)
    runs = [
        [name, "demo"]
        for name in ("to-json", "info", "stats", "bounds", "balance-check", "validate")
    ]
    runs += [
        ["convert-units", "--flow", "kg/s", "demo"],
        ["diff", WINTER, SUMMER],
        ["info", "none"],
    ]
    for run in runs:
        records = gaslib(*run, code=None).records
        assert records
        for record in records:
            validator.validate(record)
    pipe = gaslib("to-json", NET).find(id="trunk")
    for wrong in ({"length": 5}, {"id": 1}, {"length": {"value": "5", "unit": "m"}}, {"doc": "x"}):
        assert not validator.is_valid(pipe | wrong)


def test_lines_are_those_of_start_tags_even_past_65535(scratch):
    write_net(scratch / "big.net", 5000)
    text = read("big.net").replace(' id="pipe_4990"', '\n id="pipe_4990"')
    write("big.net", text.replace("<f:connections>", "<f:connections><!-- <pipe>\n -->"))
    expected = [n for n, line in enumerate(read("big.net").split("\n"), 1) if "    <pipe" in line]
    assert expected[-1] > 70000
    assert [r["line"] for r in gaslib("to-json", "--kind", "pipe", "big.net").records] == expected


def test_kind_filters_and_suggests():
    kinds = {r["kind"] for r in gaslib("to-json", "--kind", "valve,sink", NET).records}
    assert kinds == {"valve", "sink"}
    assert "is nested" in gaslib("to-json", "--kind", "gasTurbine", CS, code=2).err
    assert "did you mean 'pipe'" in gaslib("to-json", "--kind", "pipes", NET, code=2).err


def test_document_is_one_object_that_reads_back():
    document = json.loads(gaslib("to-json", "--document", NET).data)
    assert (document["title"], len(document["nodes"]), len(document["connections"])) == (
        "Demo",
        13,
        13,
    )
    nested = gaslib("to-json", "--document", "demo")
    assert len(nested.records) == len(FILES)
    assert gaslib("to-json", stdin=nested.data).records == records_of("demo")


def test_an_unreadable_value_is_kept_but_fails_the_run():
    line = edit(NET, 'value="26.5"', 'value="NaN"')
    result = gaslib("to-json", NET, code=2)
    assert result.err == f"{NET}:{line}: pipe coast: length: 'NaN' is not a number\n"
    assert result.find(id="coast")["length"]["value"] == "NaN"
    assert result.records[-1]["kind"] == "error"


def test_an_infinite_bound_is_read_as_no_bound():
    edit(NET, '<flowMax value="600"', '<flowMax value="INF"')
    assert gaslib("to-json", NET).find(id="terminal")["flowMax"]["value"] == "INF"
    assert gaslib("bounds", NET).find(id="terminal")["flowMax"] is None
    assert gaslib("validate", "--strict", "demo").records == []
    assert "1 infinite bound left out" in gaslib("stats", NET).err


def test_a_newer_format_is_refused():
    records = records_of(NET)
    records[0]["format"] = 2
    assert "format '2' is not known" in gaslib("info", stdin=records, code=2).err
