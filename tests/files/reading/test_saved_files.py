"""Files as people save them give the clean file's result, or a message that names the cause."""

import json
import re

import pytest

from helpers import (
    CS,
    NET,
    SUMMER,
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

ALIAS = "S\u00fcd \u20ac"


def declaring(text, encoding):
    return text.replace("UTF-8", encoding)


def undeclared(text):
    return text.partition("\n")[2]


def prefixed(text):
    text = re.sub(r"<(/?)(?!framework:)(\w)", r"<\1g:\2", text).replace("xmlns=", "xmlns:g=")
    return text.replace("framework:", "fw:").replace("xmlns:framework", "xmlns:fw")


def children_reversed(text):
    return re.sub(r"(      <flowMin.*\n)(      <flowMax.*\n)", r"\2\1", text)


# Each form, and the code that validate gives it; None if it is within the spec.
FORMS = {
    "bom": (lambda t: t.encode("utf-8-sig"), None),
    "utf-16": (lambda t: declaring(t, "UTF-16").encode("utf-16"), None),
    "utf-16 declared utf-8": (lambda t: t.encode("utf-16"), "encoding"),
    "utf-16-be without bom": (lambda t: declaring(t, "UTF-16").encode("utf-16-be"), None),
    "utf-8 declared utf-16": (lambda t: declaring(t, "UTF-16").encode(), "encoding"),
    "cp1252": (lambda t: declaring(t, "windows-1252").encode("cp1252"), None),
    "cp1252 undeclared": (lambda t: undeclared(t).encode("cp1252"), "encoding"),
    "cp1252 declared utf-8": (lambda t: t.encode("cp1252"), "encoding"),
    "utf-8 declared latin-1": (lambda t: declaring(t, "ISO-8859-1").encode(), "encoding"),
    "latin-9": (lambda t: declaring(t, "ISO-8859-15").encode("iso8859-15"), None),
    "crlf": (lambda t: t.replace("\n", "\r\n"), None),
    "cr": (lambda t: t.replace("\n", "\r"), None),
    "one line": (lambda t: t.replace("\n", ""), None),
    "blank lines first": (lambda t: "\n \n" + t, "xml-declaration"),
    "bare doctype": (lambda t: t.replace("<network", "<!DOCTYPE network><network"), None),
    "other prefixes": (prefixed, None),
    "no namespaces": (lambda t: re.sub(r' xmlns\S*="[^"]*"|framework:', "", t), "namespace"),
    "undeclared prefix": (lambda t: re.sub(r' xmlns:framework="[^"]*"', "", t), "namespace"),
    "spaces round numbers": (lambda t: re.sub(r'value="([^"]*)"', r'value=" \1 "', t), None),
    "spaces round all": (
        lambda t: re.sub(r' (id|from|unit)="([^"]*)"', r' \1=" \2 "', t),
        "value-spelling",
    ),
    "decimal comma": (lambda t: re.sub(r'(value="-?\d+)\.', r"\1,", t), "value-spelling"),
    "children out of order": (children_reversed, "misplaced-element"),
}


@pytest.mark.parametrize("form", FORMS)
def test_xml_forms(form):
    change, code = FORMS[form]
    edit(NET, 'id="city"', f'id="city" alias="{ALIAS}"')
    saved = write("SAVED.NET", change(read(NET)))
    result = gaslib("to-json", saved)
    assert placeless(result.records) == placeless(records_of(NET))
    assert result.find(id="city")["alias"] == ALIAS
    assert len(result.err.splitlines()) == bool(code)
    assert {f["code"] for f in gaslib("validate", saved).records} == {code} - {None}


JSON_FORMS = {
    "powershell": lambda rs: "".join(json.dumps(r) + "\r\n" for r in rs).encode("utf-16"),
    "bom and empty rows": lambda rs: "\n\n".join(["", *map(json.dumps, rs)]).encode("utf-8-sig"),
    "joined boms": lambda rs: b"".join((json.dumps(r) + "\n").encode("utf-8-sig") for r in rs),
    "pretty": lambda rs: "\n".join(json.dumps(r, indent=2) for r in rs),
    "array": lambda rs: json.dumps(rs),
    "pretty array": lambda rs: json.dumps(rs, indent=4),
    "sorted keys": lambda rs: "\n".join(json.dumps(r, sort_keys=True) for r in rs),
}


@pytest.mark.parametrize("form", JSON_FORMS)
def test_json_forms(form):
    edit(NET, 'id="city"', 'id="city" alias="} \\&quot;{ \u00fc"')
    records = records_of("demo") * 10  # several chunks' worth
    result = gaslib("to-json", write("saved.txt", JSON_FORMS[form](records)))
    assert (result.records, result.err) == (records, "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"kind":"network","doc":"net"}\n{"kind":"pipe",,}\n', "x.jsonl:2: not valid JSON"),
        ('{"kind":"network","doc":"net"}\n{"kind":"pi', "x.jsonl:2: the JSON is cut off"),
        ('[{"kind":"network","doc":"net"},\n', "is cut off"),
        ('{"kind":"network","doc":"net"}\n55\n', "x.jsonl:2: not a JSON object"),
        ('{"id":"a"}', 'x.jsonl:1: not a GasLib record: it has no "kind"'),
        ('{"kind":"pipe"}', '"doc" is missing'),
        ('{"kind":"info","doc":"net"}', "this is a report"),
    ],
)
def test_broken_json_is_named_with_its_line(text, message):
    assert message in gaslib("stats", write("x.jsonl", text), code=2).err


@pytest.mark.parametrize(
    "number", ["1,234", "1,234.5", "1.234,5", "1 234", "1_0", "0x10", "", "1e999", "\u0661"]
)
def test_unclear_numbers_are_never_guessed(number):
    line = edit(NET, 'value="26.5"', f'value="{number}"')
    result = gaslib("stats", NET, code=2)
    assert result.err.startswith(f"{NET}:{line}: pipe coast: length: ")
    assert [record["kind"] for record in result.records] == ["error"]


@pytest.mark.parametrize(("unit", "km"), [("meter", 0.0265), ("Metres", 0.0265), ("KM", 26.5)])
def test_unit_spellings(unit, km):
    edit(NET, 'value="26.5" unit="km"', f'value="26.5" unit="{unit}"')
    result = gaslib("convert-units", "--length", "km", NET)
    assert result.find(id="coast")["length"] == {"value": km, "unit": "km"}
    assert f"unit '{unit}' is read as" in result.err


def test_mixed_encodings_are_refused_at_the_stray_byte():
    text = read(NET).replace("Two", "Zw\u00f6").encode().replace(b'"hub"', b'"h\xfcb"', 1)
    line = edit(NET, '"hub"', "")
    assert f"{NET}:{line}: not valid UTF-8" in gaslib("info", write(NET, text), code=2).err


@pytest.mark.parametrize("command", ["to-json", "info"])
def test_json_in_a_code_page_is_read_with_a_warning(command):
    data = gaslib("to-json", NET).data.replace(b'"Demo"', b'"Demo","author":["J\xfcrgen"]')
    result = gaslib(command, stdin=data)
    assert result.records[0]["author"] == ["J\u00fcrgen"]
    assert "read as Windows-1252" in result.err


def test_mw_is_neither_milli_nor_mega():
    path = scenario(entries={"a": flow(1, "mw", tag="power")})
    assert "may be mW or MW" in gaslib("balance-check", path, code=2).err


def test_a_mistyped_unit_attribute_does_not_fall_back_on_the_default():
    edit(NET, 'value="26.5" unit="km"', 'value="26.5" Unit="km"')
    assert "did you mean 'unit'" in gaslib("stats", NET, code=2).err


def test_a_repeated_child_is_not_chosen_from():
    edit(NET, '<length value="26.5"', '<length value="1"/><length value="26.5"')
    assert "occurs again" in gaslib("stats", NET, code=2).err


def test_a_missing_child_is_a_warning():
    edit(NET, '<roughness value="0.02" unit="mm"/>', "")
    result = gaslib("stats", NET)
    assert result.find(of="pipe", field="roughness")["count"] == 5
    assert "<roughness> is missing" in result.err


def test_a_pasted_cs_block_is_kept_but_is_no_arc():
    block = re.search(r"<compressorStation .*</compressorStation>", read(CS), re.DOTALL).group()
    edit(NET, "</framework:connections>", f"{block}</framework:connections>")
    assert gaslib("stats", NET).find(kind="topology")["arcs"] == 13
    assert "compressors" in gaslib("to-json", NET).find(unknownIn="connections")
    assert [f["code"] for f in gaslib("validate", "demo").records] == ["unknown-element"]


def test_two_scenarios_in_one_file_stay_apart():
    second = re.search(r"<scenario .*</scenario>", read(SUMMER), re.DOTALL).group()
    edit(WINTER, "</scenario>", f"</scenario>\n{second}")
    for result in (
        gaslib("balance-check", WINTER),
        gaslib("balance-check", stdin=records_of(WINTER)),
    ):
        supplies = [(r["scenario"], r["supply"]["value"]) for r in result.records]
        assert supplies == [("winter", 640.5), ("summer", 450)]
    again = gaslib("to-json", stdin=gaslib("from-json", stdin=records_of(WINTER)).data)
    assert placeless(again.records) == placeless(records_of(WINTER))


def test_scenario_facts_after_the_nodes_reach_the_header():
    edit(SUMMER, "</scenario>", '<scenarioProbability value="0.5"/></scenario>')
    assert records_of(SUMMER)[0]["scenarioProbability"] == {"value": 0.5}


def test_a_cs_file_named_xml_is_found_in_a_directory():
    write("other/stations.xml", read(CS))
    write("other/picture.xml", "<svg/>")
    assert [r["doc"] for r in gaslib("info", "other").records] == ["cs"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            '<network interfaceVersion="1"><units/><nodes><source id="a"/></nodes></network>',
            "interfaceVersion",
        ),
        ("<network><nodes><node id='a'/></nodes></network>", "neither GasLib's namespace"),
        ("<svg/>", "the root element is 'svg'"),
    ],
)
def test_other_formats_are_refused_by_name(text, cause):
    result = gaslib("to-json", write("x.net", text), code=2)
    assert cause in result.err
    assert [record["kind"] for record in result.records] == ["error"]
