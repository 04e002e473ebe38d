"""The XML reader's short cut for elements that look like one which it has found flawless.

A file repeats a few shapes thousands of times: the same tags, units and choices, with other ids
and numbers. Asking lxml for each name and value takes three times as long as parsing. So
libxml2 prints the parsed elements in its own uniform layout, and a pattern made from one
flawless element picks the ids and numbers out of all that are like it.

Whatever is new, rare or odd takes the long way, via `xml_elements` and `conform`. A shape is
learnt only from an element that passed there, so the rules of structure are not restated here.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from lxml import etree
from orjson import loads

from ..._data.format.grammar import DECIMAL, DOUBLE, ID, NAME, NUMERIC, TEXT, Element
from ..._data.records import Record
from .iterparse import Node

#: Reads one node the long way, and gives its record and entry if it has no defect.
Probe = Callable[[Node], tuple[Record, Element] | None]
#: The ids and numbers of one element, as text.
Row = tuple[str, ...]

#: For each type that may vary within a shape, spellings that are surely valid and need no
#: unescaping. Numbers are checked by reading them as JSON, whose numbers are all valid in XML.
_HOLES = {
    ID: r"[A-Za-z][A-Za-z0-9_]{0,159}",
    NAME: r'[^"&\s]+',
    TEXT: r'[^"&]*',
    DECIMAL: r"[-.0-9]+",
    DOUBLE: r"[-+.0-9eE]+",
}
_FEWEST_NODES = 20
#: Learning a shape costs as much as reading a dozen elements. If that one is flawed, a later does.
_SIGHTINGS_TO_LEARN = (12, 20, 40, 100)
_MOST_SHAPES_PER_TAG = 16
_MOST_SIGHTINGS = 2000
_HAS_OWN_TEXT = etree.XPath("boolean(text())")
_HAS_ANY_TEXT = etree.XPath("boolean(descendant::text())")
_CHILD = r"\n  <(?!/)([^ />]*)"


class Shape:
    def __init__(self, markup: str, node: Node, record: Record, element: Element) -> None:
        """`markup` is how `node` is printed. Its children must all be plain quantities."""
        self.kind = element.name
        #: How many start tags it has.
        self.size = 1 + len(node)
        self._example = record
        #: Each with its place in a row; for quantities also an example, and whether it is in an
        #: array and there comes after another.
        self._texts: list[tuple[str, int]] = []
        self._numbers: list[tuple[str, int]] = []
        self._quantities: list[tuple[str, int, Record, bool, bool]] = []
        holes = [_HOLES.get(element.attributes[key].type) for key in node.attrib]
        for place, key in enumerate(k for k, hole in zip(node.attrib, holes, strict=True) if hole):
            is_number = element.attributes[key].type in NUMERIC
            (self._numbers if is_number else self._texts).append((key, place))
        names: list[str] = []
        for child in node:
            name = child.tag.rpartition("}")[2]
            repeats = element.children[name].repeats
            place = sum(map(bool, holes))
            example = record[name][names.count(name)] if repeats else record[name]
            self._quantities.append((name, place, example, repeats, name in names))
            names.append(name)
            holes += [_HOLES[DOUBLE] if key == "value" else None for key in child.attrib]
        self.children = names
        pieces = markup.split('"')
        literals = list(map(re.escape, pieces))
        self._fixed_length = len(markup)
        # Strict, as a namespace declaration would be one value more, and then there is no shape.
        for index, hole in zip(range(1, len(pieces), 2), holes, strict=True):
            if hole:
                literals[index] = f"({hole})"
                self._fixed_length -= len(pieces[index])
        # The other branch ends a search at the first misfit, with a row whose last part is set.
        self._pattern = re.compile('"'.join(literals) + "|(.).*", re.DOTALL)

    def rows(self, text: str, position: int) -> list[Row]:
        """Those of the elements that have this shape, from `position` to the first that has not."""
        rows: list[Row] = self._pattern.findall(text, position)
        rows.pop()
        return rows

    def length_of(self, rows: list[Row]) -> int:
        return self._fixed_length * len(rows) + sum(map(len, chain.from_iterable(rows)))

    def records(self, rows: list[Row], stamp: Record, lines: Iterable[int]) -> list[Record]:
        """Raises ValueError if a number is not spelt as in JSON."""
        blank = self._example | stamp
        columns = list(zip(*rows, strict=True))
        records = [blank.copy() for _ in rows]

        def fill(key: str, values: Iterable[object]) -> None:
            for record, value in zip(records, values, strict=True):
                record[key] = value

        for key, place in self._texts:
            fill(key, columns[place])
        for key, place in self._numbers:
            fill(key, _numbers(columns[place]))
        for name, place, example, repeats, follows in self._quantities:
            for record, value in zip(records, _numbers(columns[place]), strict=True):
                quantity = example.copy()
                quantity["value"] = value
                if follows:
                    record[name].append(quantity)
                else:
                    record[name] = [quantity] if repeats else quantity
        fill("line", lines)
        return records


class ShapeRun(NamedTuple):
    """Consecutive nodes of one shape, or of none."""

    length: int
    shape: Shape | None = None
    rows: list[Row] = []  # noqa: RUF012 (never changed)


class Shapes:
    """What has been learnt about the children of one kind of section."""

    def __init__(self) -> None:
        self._by_tag: dict[str, list[Shape]] = {}
        self._sightings: Counter[str] = Counter()
        self._learnt: set[str] = set()

    def runs(self, parent: Node, nodes: list[Node], probe: Probe) -> Iterator[ShapeRun]:
        """`nodes` are the first children of `parent`."""
        text = _printed(parent) if len(nodes) >= _FEWEST_NODES else None
        if text is None:
            yield ShapeRun(len(nodes))
            return
        next_child = re.compile(_CHILD).search
        done = position = 0
        while done < len(nodes) and (child := next_child(text, position)):
            position = child.start()
            tag = child[1]
            for shape in self._by_tag.get(tag, ()):
                if rows := shape.rows(text, position):
                    del rows[len(nodes) - done :]
                    yield ShapeRun(len(rows), shape, rows)
                    done += len(rows)
                    position += shape.length_of(rows) if done < len(nodes) else 0
                    break
            else:
                following = next_child(text, child.end())
                end = following.start() if following else text.rindex("\n</")
                self._sight(tag, text[position:end], nodes[done], probe)
                yield ShapeRun(1)
                done += 1
                position = end
        assert done == len(nodes)

    def _sight(self, tag: str, markup: str, node: Node, probe: Probe) -> None:
        if "!" in markup or ' id="' not in markup or "\n      <" in markup:
            return  # it has text, is no entry, or is nested
        if len(self._sightings) > _MOST_SIGHTINGS:
            self._sightings.clear()
        key = re.sub(r' (id|from|to|alias|value|x|y|geo\w+|fuelGasVertex)="[^"]*"', r" \1", markup)
        self._sightings[key] += 1
        is_due = self._sightings[key] in _SIGHTINGS_TO_LEARN and key not in self._learnt
        if not is_due or len(self._by_tag.get(tag, ())) >= _MOST_SHAPES_PER_TAG:
            return
        flawless = probe(node)
        if flawless and all(_is_quantity(flawless[1], child) for child in node):
            try:
                self._by_tag.setdefault(tag, []).append(Shape(markup, node, *flawless))
            except ValueError:
                return
            self._learnt.add(key)


def _numbers(texts: Iterable[str]) -> list[float]:
    numbers: list[float] = loads(f"[{','.join(texts)}]")
    return numbers


def _is_quantity(element: Element, child: Node) -> bool:
    return element.children[child.tag.rpartition("}")[2]].element.is_number


def _printed(parent: Node) -> str | None:
    """Each child starts a line, after two spaces, and no other line starts like that."""
    has_text = _HAS_ANY_TEXT(parent)
    if has_text and _HAS_OWN_TEXT(parent):  # then libxml2 does not lay the children out
        return None
    text = etree.tostring(parent, encoding="unicode", pretty_print=True, with_tail=False)
    if not has_text and "!" not in text:
        return text
    text = re.sub(r"(?s)<!--.*?-->", "<!/>", text)
    text = re.sub(r">\s*[^<\s][^<]*<", ">!<", text)
    return text if len(re.findall(_CHILD, text)) == len(parent) else None
