"""Text as XML, where it must stay text."""

import re

from ..._errors import quoted

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


class Unwritable(ValueError):
    """Something that the output format cannot hold; the argument says what."""


def _checked(text: str) -> str:
    if not text.isprintable() and (found := _FORBIDDEN.search(text)):
        raise Unwritable(f"XML cannot hold the character {found.group()!a} in {quoted(text)}")
    return text


def escaped(text: str) -> str:
    return _checked(text).translate(_IN_TEXT)


def escaped_value(text: str) -> str:
    return _checked(text).translate(_IN_ATTRIBUTE)


def attribute(name: str, text: str) -> str:
    return f' {name}="{escaped_value(text)}"'


def comment(text: str) -> str:
    """Two hyphens would end a comment early, so they are kept apart."""
    return f"<!--{re.sub(r'-(?=-|$)(?!.)|-(?=-)', '- ', _checked(text), flags=re.DOTALL)}-->"
