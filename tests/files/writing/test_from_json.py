import pytest

from helpers import FILES, NET, WINTER, gaslib, placeless, records_of, write


@pytest.mark.parametrize("path", FILES)
def test_the_round_trip_gives_the_same_records(path):
    written = write("copy", gaslib("from-json", stdin=records_of(path)).data)
    assert placeless(records_of(written)) == placeless(records_of(path))


def test_children_and_records_are_put_in_the_schemas_order():
    def backwards(value):
        return (
            {k: backwards(value[k]) for k in reversed(value)} if isinstance(value, dict) else value
        )

    gaslib("from-json", "--out-dir", "out", stdin=[backwards(r) for r in records_of("demo")[::-1]])
    assert gaslib("validate", "--strict", "out").records == []
    assert gaslib("diff", "demo", "out").records == []


def test_text_stays_text():
    header, node, *_ = records_of(NET)
    header["comments"] = ["a --> <b/> -"]
    node["alias"] = '"/><x a="&\n\t'
    again = gaslib("to-json", stdin=gaslib("from-json", stdin=[header, node]).data).records
    assert (again[0]["comments"], again[1]["alias"]) == (["a - -> <b/> - "], node["alias"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"alias": "\x01"}, "XML cannot hold"),
        ({"my field": "x"}, "not a possible XML name"),
        ({"height": {"value": 1, "unit": "ft"}}, "has no unit 'ft'"),
        ({"height": 1}, 'must be an object with a "value"'),
    ],
)
def test_what_xml_cannot_hold_is_refused(change, cause):
    records = records_of(NET)
    records[1] |= change
    result = gaslib("from-json", stdin=records, code=2)
    assert f"{NET}:11: source terminal" in result.err
    assert cause in result.err
    assert result.data == b""


def test_a_tiny_coordinate_gets_no_exponent():
    records = records_of(NET)
    records[1]["x"] = 1e-7
    assert 'x="0.0000001"' in gaslib("from-json", stdin=records).out


def test_a_stream_without_its_header_still_makes_a_valid_file():
    for path in (NET, WINTER):
        written = gaslib("from-json", stdin=records_of(path)[1:]).data
        gaslib("validate", "--strict", stdin=written)


def test_several_files_need_out_dir():
    result = gaslib("from-json", stdin=records_of("demo"), code=2)
    assert ("--out-dir" in result.err, result.data) == (True, b"")
