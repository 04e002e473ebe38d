"""The XML reader's short cut for elements that look like one it has already found flawless.

A file repeats a few shapes thousands of times: the same tags, units and bounds, with other ids
and numbers. Only those are checked again. Whatever is new or odd takes the long way, through
`builder` and `conform`, so the rules of the format are not restated here.
"""

from collections.abc import Iterator
from typing import Any

from orjson import loads

from .._format import scalars
from .._format.grammar import Attribute, Element
from .._records import Record
from .tree import Node

_MOST_VALUES = 20_000
_MOST_STEPS = 5_000
_END = "end"


class _Values(dict[str, Any]):
    """The values of one attribute by their text. Looking up a flawed text raises ValueError."""

    def __init__(self, attribute: Attribute) -> None:
        self._attribute = attribute
        self._pattern = scalars.ID_PATTERNS.get(attribute.type, (None,))[0]

    def __missing__(self, text: str) -> object:
        if self._pattern is None:
            value = scalars.parse(text, self._attribute)
        elif self._pattern.fullmatch(text):
            value = text
        else:
            raise ValueError(text)
        if len(self) >= _MOST_VALUES:
            self.clear()
        self[text] = value
        return value


class Shapes:
    """What has been learnt about the records of one kind of section."""

    def __init__(self) -> None:
        #: By tag: the kind, its required attributes, the values of each attribute, and a trie.
        #: Each step of the trie is a child without its number.
        self.by_tag: dict[str, tuple[str, list[str], dict[str, _Values], dict[Any, Any]]] = {}
        self._values: dict[Attribute, _Values] = {}
        self._steps = 0

    def learn(self, node: Node, element: Element, record: Record) -> None:
        """Remembers a flawless element, if all its children are plain quantities."""
        names = [str(child.tag).rpartition("}")[2] for child in node]
        children = [element.children.get(name) for name in names]
        is_flat = all(c and c.element.is_number and not c.element.content for c in children)
        if not is_flat or element.quantity or self._steps > _MOST_STEPS:
            return
        if node.tag not in self.by_tag:
            values = {
                key: self._values.setdefault(attribute, _Values(attribute))
                for key, attribute in element.attributes.items()
            }
            self.by_tag[node.tag] = element.name, element.required, values, {}
        state = self.by_tag[node.tag][3]
        for position, (child, name) in enumerate(zip(node, names, strict=True)):
            repeats = element.children[name].repeats
            earlier = names[:position].count(name)
            pattern = dict(record[name][earlier] if repeats else record[name])
            step = (child.tag, *(item for item in child.items() if item[0] != "value"))
            if step not in state:
                state[step] = name, pattern, repeats, earlier, {}
                self._steps += 1
            state = state[step][4]
        state[_END] = True

    def blanks(self, stamp: Record, only: str | None) -> dict[str, Any]:
        """What `read_run` needs, for all tags or `only` one; `stamp` goes into each record."""
        return {
            tag: ({"kind": kind, **stamp, **dict.fromkeys(required)}, required, values, trie)
            for tag, (kind, required, values, trie) in self.by_tag.items()
            if only in (None, tag)
        }


def read_run(
    nodes: Iterator[Node],
    blanks: dict[str, Any],
    file: str,
    lines: list[int],
    position: int,
    records: list[Record],
    may_hide_more: bool,
) -> tuple[Node | None, int]:
    """Appends to `records` up to the first node that has no known shape.

    `position` is that of the first node in `lines`. Returns the node and its position. This
    loop is where reading spends its time, hence one function and no helpers.
    """
    for node in nodes:
        try:
            blank, required, values, state = blanks[node.tag]
            record = blank.copy()
            for key, text in node.items():
                record[key] = values[key][text]
            following = position + 1
            for child in node:
                written = dict(child.items())
                number = loads(written.pop("value"))
                name, pattern, repeats, earlier, state = state[(child.tag, *written.items())]
                if type(number) is not float and type(number) is not int:
                    return node, position
                quantity = pattern.copy()
                quantity["value"] = number
                if earlier:
                    record[name].append(quantity)
                else:
                    record[name] = [quantity] if repeats else quantity
                following += 1
        except (KeyError, ValueError):
            return node, position
        for key in required:
            if record[key] is None:
                return node, position
        if _END not in state or (may_hide_more and _hides_more(node)):
            return node, position
        record["file"] = file
        record["line"] = lines[position]
        records.append(record)
        position = following
    return None, position


def _hides_more(node: Node) -> bool:
    return bool(node.text or node.tail or any(c.text or c.tail or len(c) for c in node))
