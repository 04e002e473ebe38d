"""JSON that arrives in pieces, as it does from a pipe."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaslib_cli._errors import GaslibError
from gaslib_cli._reading.json_values import json_objects

TEXTS = st.text('{}[]"\\\n aé', max_size=8)
VALUES = st.recursive(TEXTS, lambda inner: st.lists(inner) | st.dictionaries(TEXTS, inner))


class Trickle:
    def __init__(self, text, size):
        self.stream, self.size = io.BytesIO(text.encode()), size

    def read(self, _size):
        return self.stream.read(self.size)


@pytest.mark.parametrize("size", [1, 2, 3, 7])
@given(objects=st.lists(st.dictionaries(TEXTS, VALUES, max_size=3), max_size=3))
def test_a_piece_may_end_anywhere(size, objects):
    text = json.dumps(objects, indent=1, ensure_ascii=False)
    assert [value for _, value in json_objects(Trickle(text, size), "x")] == objects


@pytest.mark.parametrize("size", [1, 2, 5, 100])
@pytest.mark.parametrize("ending", ["", "\\"])
def test_an_unclosed_string_is_reported_on_its_line(size, ending):
    text = '{\n"a": 1}\n{\n"b": "open' + ending + '\n}\n{"c": "d"}\n'
    with pytest.raises(GaslibError, match="x:4: not valid JSON"):
        list(json_objects(Trickle(text, size), "x"))
