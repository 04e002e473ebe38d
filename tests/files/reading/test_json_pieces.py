"""JSON that arrives in pieces, as it does from a pipe."""

import io
import json
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaslib_cli._errors import GaslibError
from gaslib_cli._files.reading.json_values import JsonText

TEXTS = st.text('{}[]"\\\n aé', max_size=8)
VALUES = st.recursive(TEXTS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner))


def read_in_pieces(text, size):
    with mock.patch("gaslib_cli._files.reading.json_values._CHUNK_BYTES", size):
        return [value for _, value in JsonText(io.BytesIO(text.encode()), "x").objects()]


@pytest.mark.parametrize("size", [1, 2, 3, 7])
@given(objects=st.lists(st.dictionaries(TEXTS, VALUES, max_size=3), max_size=3))
@pytest.mark.slow
def test_a_piece_may_end_anywhere(size, objects):
    text = json.dumps(objects, indent=1, ensure_ascii=False)
    assert read_in_pieces(text, size) == objects


@pytest.mark.parametrize("size", [1, 2, 5, 100])
@pytest.mark.parametrize("ending", ["", "\\"])
def test_an_unclosed_string_is_reported_on_its_line(size, ending):
    text = '{\n"a": 1}\n{\n"b": "open' + ending + '\n}\n{"c": "d"}\n'
    with pytest.raises(GaslibError, match="x:4: not valid JSON"):
        read_in_pieces(text, size)
