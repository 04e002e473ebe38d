import pytest

from gaslib_cli._tools.rules.registry import RULES

from helpers import CDF, CS, NET, SUMMER, WINTER, edit, gaslib, placeless, read, records_of, write
from rule_cases import CASES, ELSEWHERE

ONLY_IN_XML = {
    *("xml-syntax", "encoding", "xml-declaration", "namespace", "misplaced-element"),
    *("value-spelling", "too-many"),
}


ROUTING = ("never-active", "impossible-decision", "unroutable-pressure")


def findings(*arguments, **options):
    found = gaslib("validate", *arguments, code=None, **options).records
    return [finding for finding in found if finding.get("severity") in ("error", "warning")]


def test_every_rule_has_examples():
    assert CASES.keys() | ELSEWHERE == RULES.keys()


@pytest.mark.parametrize("code", CASES)
def test_a_failing_example_gives_just_its_finding_on_its_line(code):
    case = CASES[code]
    line = edit(case.file, case.old, case.failing)
    found = findings("demo")
    if code == "default-unit":  # so much gas is also more than the entries give
        assert found.pop(0)["code"] == "unbalanced"
    if code == "unreachable-sink":  # the control valve that was turned round cannot run
        found = [finding for finding in found if finding["code"] not in ROUTING]
    (finding,) = found
    if case.at:
        line = read(finding["file"]).partition(case.at)[0].count("\n") + 1
    assert (finding["code"], finding["line"]) == (code, line)
    assert case.at or finding["file"] == case.file
    gaslib("validate", "demo", code=int(finding["severity"] == "error"))
    gaslib("validate", "--strict", "demo", code=1)


@pytest.mark.parametrize("code", CASES)
def test_a_passing_example_gives_nothing(code):
    case = CASES[code]
    edit(case.file, case.old, case.passing)
    assert gaslib("validate", "--strict", "demo").records == []


@pytest.mark.parametrize("code", sorted(CASES.keys() - ONLY_IN_XML))
def test_json_lines_give_the_same_findings(code):
    case = CASES[code]
    edit(case.file, case.old, case.failing)
    stream = gaslib("to-json", "demo", code=None).data
    assert placeless(findings(stdin=stream)) == placeless(findings("demo"))


def test_bad_record():
    records = records_of(NET)
    assert findings(stdin=records) == []
    records[15]["length"] = 26.5
    (finding,) = findings(stdin=records)
    assert (finding["code"], finding["id"]) == ("bad-record", "coast")


def test_ambiguous_net():
    write("demo/other.net", read(NET))
    assert [finding["code"] for finding in findings("demo")] == ["ambiguous-net"]
    assert findings("demo", "--net", NET) == []


def test_not_checked_is_a_note_once_a_directory():
    (note,) = gaslib("validate", "--strict", WINTER, SUMMER, CS).records
    assert (note["code"], note["severity"]) == ("not-checked", "note")
    assert gaslib("validate", WINTER, NET).records == []


def test_xsd():
    def schema(attribute):
        return f"""<schema xmlns="http://www.w3.org/2001/XMLSchema"
            targetNamespace="http://gaslib.zib.de/Gas"><element name="boundaryValue"><complexType>
            <sequence><any processContents="skip"/></sequence>{attribute}
            </complexType></element></schema>"""

    write("xsd/Scenario.xsd", schema(""))
    assert findings("--xsd", "xsd", WINTER) == []
    assert "has no Gas.xsd" in gaslib("validate", "--xsd", "xsd", NET).out
    write("xsd/Scenario.xsd", schema('<attribute name="owner" use="required"/>'))
    (finding,) = findings("--xsd", "xsd", WINTER)
    assert (finding["code"], finding["line"]) == ("xsd", 3)
    assert "holds none of" in gaslib("validate", "--xsd", "demo", NET, code=2).err


@pytest.mark.parametrize(
    ("path", "old", "new", "code", "hint"),
    [
        (NET, "<length ", "<lenght ", "missing-element", "did you mean 'length'"),
        (NET, 'unit="km"', 'unit="kmx"', "bad-unit", "did you mean 'km'"),
        (NET, 'id="fork"', 'id="frok"', "unknown-node", "also named by spur"),
        (NET, 'fuelGasVertex="suction"', 'fuelGasVertex="sucton"', "unknown-node", "'suction'"),
        (NET, '"900" unit="mm"', '"0.9" unit="mm"', "suspect-unit", "did you mean m?"),
        (NET, '"0.02" unit="mm"', '"2" unit="m"', "impossible-value", "not less than the diameter"),
        (NET, '"26.5"', '"INF"', "impossible-value", "must be finite"),
        (
            NET,
            '"8" unit="Celsius"',
            '"-460" unit="Fahrenheit"',
            "impossible-value",
            "absolute zero",
        ),
        (
            NET,
            '<pressureMax value="75"',
            '<pressureMax value="42"',
            "empty-pressure-range",
            "pipe gathering",
        ),
        (
            NET,
            '<pressureDifferentialMin value="2" unit="bar"/>',
            "",
            "missing-element",
            "DifferentialMin",
        ),
        (CS, 'id="booster"', 'id="boster"', "unknown-arc", "did you mean 'booster'"),
        (CS, 'confId="serial"', 'confId="single"', "duplicate-id", "in this station"),
        (CS, 'stageNr="2"', 'stageNr="3"', "wrong-count", "numbered 1, 3"),
        (CS, 'nrOfParallelUnits="1"', 'nrOfParallelUnits="2"', "wrong-count", "but it has 1"),
        (CS, '_1 value="2000"', '_1 value="9000"', "poor-fit", "power_fun"),
        (CS, '<speedMin value="200" unit="per_min"/>', "", "missing-element", "<speedMin>"),
        (CDF, 'id="idle"', 'id="running"', "duplicate-id", "in this group"),
        (CDF, '<valve id="bypass"', '<valve id="spur"', "wrong-kind", "is a pipe"),
        (WINTER, 'id="plant"', 'id="plnat"', "unknown-node", "did you mean 'plant'"),
        (WINTER, 'id="storage"', 'id="city"', "duplicate-id", "on line 13"),
    ],
)
def test_one_cause_is_one_finding_with_a_helpful_message(path, old, new, code, hint):
    edit(path, old, new)
    (finding,) = findings(NET, *[path] * (path != NET))
    assert finding["code"] == code
    assert hint in finding["message"]


def test_ids_of_decisions_need_only_be_unique_within_their_group():
    edit(CDF, 'id="supplied"', 'id="running"')
    assert findings("demo") == []
