import random
import re
from pathlib import Path
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from benchmarks.networks import write_net, write_scenario
from gaslib_cli._data.format import grammar
from gaslib_cli._data.format.table import DOCUMENTS
from gaslib_cli._files.reading.iterparse import TagLines

from helpers import DEMO, FILES, THOUSANDS, gaslib, placeless, read, write
from mutations import VALUES, mutate_tree

TEXT = st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Cn"]), max_size=12).map(
    str.strip
)
NUMBERS = st.one_of(
    st.integers(-(10**6), 10**6),
    st.decimals(-1000, 1000, places=4).map(float),
    st.floats(-1e9, 1e9).filter(lambda x: not 0 < abs(x) < 1e-20),
)
SCALARS = {
    grammar.TEXT: TEXT,
    grammar.DATE: st.dates().map(str),
    grammar.BOOLEAN: st.booleans(),
    grammar.INTEGER: st.integers(0, 9),
    grammar.DOUBLE: NUMBERS,
    grammar.DECIMAL: NUMBERS,
}
TARGETS = st.fixed_dictionaries(
    {
        "--pressure": st.sampled_from(["bar", "barg", "Pa"]),
        "--length": st.sampled_from(["mm", "km", "m"]),
        "--temperature": st.sampled_from(["K", "Celsius", "Fahrenheit"]),
        "--flow": st.sampled_from(["m_cube_per_s", "m_cube_per_hour", THOUSANDS]),
        "--power": st.sampled_from(["mW", "kW", "MW"]),
    }
).map(lambda targets: [word for pair in targets.items() for word in pair])
FOREIGN = """
    --pressure psi --length mile --temperature degR --flow t/h --norm-density 0.785 --power hp
""".split()


def scalar(attribute):
    if attribute.choices:
        return st.sampled_from(attribute.choices)
    return SCALARS.get(attribute.type, st.sampled_from(["aa", "b1", "C_c", "dd", "ee", "ff"]))


def node_of(element):
    if element.text:
        return scalar(element.text)
    fields = {name: scalar(attribute) for name, attribute in element.attributes.items()}
    required = {name: fields.pop(name) for name in element.required}
    if element.quantity:
        required["unit"] = st.sampled_from(element.quantity.units)
        del fields["unit"]
    for name, child in element.children.items():
        if "_coeff_" not in name or name.endswith("_1"):
            one = node_of(child.element)
            fields[name] = st.lists(one, min_size=1, max_size=2) if child.repeats else one
    return st.fixed_dictionaries(required, optional=fields)


@st.composite
def documents(draw):
    document = draw(st.sampled_from(list(DOCUMENTS.values())))
    stamp = {"doc": document.doc} | ({"scenario": "s"} if document.doc == "scn" else {})
    header = {"kind": document.header.name, "doc": document.doc, "format": 1, "comments": []}
    header |= draw(node_of(document.header)) | ({"id": "s"} if document.doc == "scn" else {})
    kinds = list(document.kinds.values())
    chosen = sorted(draw(st.sets(st.integers(0, len(kinds) - 1), min_size=1, max_size=3)))
    body = [{"kind": kinds[i].name, **stamp, **draw(node_of(kinds[i]))} for i in chosen]
    return [header, *body]


@given(documents())
def test_records_survive_xml(records):
    xml = gaslib("from-json", stdin=records).data
    assert placeless(gaslib("to-json", stdin=xml).records) == records


@given(documents(), TARGETS | st.just(FOREIGN))
def test_a_file_never_differs_from_its_conversion(records, targets):
    write("original.xml", gaslib("from-json", stdin=records).data)
    gaslib(
        "diff", "original.xml", "-", stdin=gaslib("convert-units", *targets, "original.xml").data
    )
    if targets is not FOREIGN:
        xml = gaslib("convert-units", *targets, "--format", "xml", "original.xml").data
        gaslib("diff", "original.xml", "-", stdin=xml)


@given(st.lists(NUMBERS, min_size=4, max_size=4), TARGETS, TARGETS | st.just(FOREIGN))
def test_there_and_back_gives_the_first_number(values, home, away):
    units = dict(zip(home[::2], home[1::2], strict=True))
    fields = {
        "height": "--length",
        "pressureMin": "--pressure",
        "flowMin": "--flow",
        "gasTemperature": "--temperature",
    }
    record = {"kind": "source", "doc": "net", "id": "a"}
    record |= {
        f: {"value": v, "unit": units[o]} for (f, o), v in zip(fields.items(), values, strict=True)
    }
    for form in ["jsonl"] if away is FOREIGN else ["jsonl", "xml"]:
        start = gaslib("convert-units", "--format", form, stdin=[record]).data
        there = gaslib("convert-units", *away, "--format", form, stdin=start).data
        back = gaslib("convert-units", *home, "--format", form, stdin=there).data
        assert placeless(gaslib("to-json", stdin=back).records)[-1] == record


@given(st.integers(0, 10**6), st.sampled_from([write_net, write_scenario]))
def test_the_short_cut_for_repeated_shapes_changes_nothing(seed, generate):
    rng, path = random.Random(seed), Path("many.xml")
    generate(path, 40 if generate is write_net else 240)
    for _ in range(rng.randint(0, 2)):
        write(path, mutate_tree(path.read_bytes(), rng)[0])
    extras = ['<!-- "\n  <a -->', "&amp;", "01", "-0", "1-2", "1e400", "9" * 20, *VALUES]
    text = read(path)
    spots = [match.span() for match in re.finditer(r'(?<==")[^"]*|(?=<(?!/))', text)]
    for start, end in sorted(set(rng.choices(spots[len(spots) // 2 :], k=rng.randint(0, 2))))[::-1]:
        filler = extras[0] if text[start - 1] != '"' else rng.choice(extras[1:])
        text = text[:start] + filler + text[end:]
    write(path, text)

    def outcomes():
        names = ("to-json", "validate", "balance-check", "info", "stats")
        return [gaslib(name, path, code=None) for name in names]

    with mock.patch("gaslib_cli._files.reading.shapes._FEWEST_NODES", 10**9):
        the_long_way = outcomes()
    assert outcomes() == the_long_way


@given(st.integers(0, 10**6), st.sampled_from(FILES), st.sampled_from([7, 100, 1000]))
def test_reading_in_pieces_changes_nothing(seed, path, chunk):
    data = mutate_tree((DEMO.parent / path).read_bytes(), random.Random(seed))[0]
    whole = gaslib("to-json", stdin=data, code=None)
    with (
        mock.patch("gaslib_cli._files.reading.iterparse.PROLOG_BYTES", 400),
        mock.patch.multiple(
            "gaslib_cli._files.reading.iterparse", _CHUNK_BYTES=chunk, _GROWTH_BYTES=chunk
        ),
    ):
        in_pieces = gaslib("to-json", stdin=data, code=None)
    # Only what belongs in the header but comes late cannot be put there.
    is_late = (
        any("unknownIn" in record for record in in_pieces.records)
        and in_pieces.records[0] != whole.records[0]
    )
    assert in_pieces.data == whole.data or is_late


@given(
    st.lists(
        st.sampled_from(
            ["<a>", "</a>", "<b\n/>", "\n", "<!--<c>\n-->", "<![CDATA[<d>]]>", "<?p <e>?>", "!?"]
        )
    ),
    st.integers(1, 9),
)
def test_tag_lines_whatever_the_chunks(parts, size):
    lines, text = TagLines(), "".join(parts).encode()
    expected = [
        "".join(parts[:i]).count("\n") + 1 for i, p in enumerate(parts) if p[:2] in ("<a", "<b")
    ]
    for start in range(0, len(text), size):
        lines.feed(text[start : start + size])
    assert lines.every(1, 0, len(parts) + 1) == expected
