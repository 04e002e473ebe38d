"""One XML element as a raw record or as the root of a file, and the way back to its text."""

from collections.abc import Container, Iterable
from functools import cached_property

from ..._data.format.grammar import XML_SPACE, DocumentType, Element
from ..._data.format.table import BY_ROOT, FRAMEWORK_NAMESPACE, NET
from ..._data.records import (
    TEXT_KEY,
    Path,
    Record,
    bookkeeping_keys,
    element_of,
    is_header,
    numbers,
    rules,
)
from ..._data.records.rules import Rule
from ..._errors import Excludable, did_you_mean, quoted
from .iterparse import Node
from .read_options import ELEMENT_DEPTH


class TooDeep(Exception):
    pass


def split_tag(tag: str) -> tuple[str, str]:
    namespace, _, name = tag.rpartition("}")
    return namespace[1:], name


def is_element(node: Node) -> bool:
    return isinstance(node.tag, str)


class Builder:
    """Serves one file."""

    def __init__(self, document: DocumentType, root_namespace: str) -> None:
        self._document = document
        self._root_namespace = root_namespace
        # One finding about namespaces is enough, and a wrong root is that finding.
        self._checks_namespaces = root_namespace == document.namespace
        #: Comments that wait for the next record.
        self.comments: list[str] = []
        #: Faults since the caller last emptied this, each with the element that has it.
        self.faults: list[tuple[Rule, Node, str]] = []
        #: Likewise, elements that must be empty and hold comments. White space beside those is a
        #: fault too, but the parser has dropped it.
        self.commented: list[tuple[Node, str]] = []

    def name(self, node: Node) -> str:
        """The element's name; with its namespace if that has nothing to do with GasLib."""
        namespace, name = split_tag(node.tag)
        is_ours = namespace in ("", self._root_namespace) or "gaslib" in namespace.lower()
        return name if is_ours else str(node.tag)

    def wrong_namespace(self, node: Node, element: Element) -> str | None:
        wanted = FRAMEWORK_NAMESPACE if element.in_framework else self._document.namespace
        is_wrong = self._checks_namespaces and split_tag(node.tag)[0] != wanted
        return namespace_cause(node, wanted) if is_wrong else None

    def fill(self, target: Record, node: Node, element: Element | None, depth: int = 0) -> Record:
        """Adds the attributes, text and children of `node` to `target`."""
        if depth > ELEMENT_DEPTH:
            raise TooDeep
        self.add_attributes(target, node, element, is_record=not depth)
        text = node.text
        if len(node):
            self.add_children(target, node, element, depth)
            text = " ".join(filter(None, [text, *(child.tail for child in node)]))
        if text and text.strip(XML_SPACE):
            target[TEXT_KEY] = text.strip(XML_SPACE)
        elif (text or len(node)) and element and not element.content:
            cause = f"<{element.name}> must be empty, but holds white space"
            if text:
                self.faults.append((rules.STRAY_TEXT, node, cause))
            else:
                self.commented.append((node, cause))
        return target

    @staticmethod
    def add_attributes(
        target: Record, node: Node, element: Element | None, *, is_record: bool
    ) -> None:
        written = dict(node.items())
        known = element.attributes if element else {}
        # These come first, so that records look alike whatever order the file has.
        if element:
            for key in element.required:
                if key in written:
                    target[key] = written.pop(key)
        for key, text in written.items():
            is_taken = key not in known and _is_taken(key, element, is_record)
            target[f"@{key}" if is_taken else key] = text

    def add_children(
        self, target: Record, children: Iterable[Node], element: Element | None, depth: int = 0
    ) -> None:
        latest = ""
        for node in children:
            if not is_element(node):
                self.comments.append(node.text or "")
                continue
            name = self.name(node)
            if element and self._add_known(target, node, name, element, depth):
                if latest and element.rank[name] < element.rank[latest]:
                    cause = f"<{name}> must come before <{latest}>"
                    self.faults.append((rules.MISPLACED_ELEMENT, node, cause))
                latest = name
                continue
            is_taken = _is_taken(name, element, not depth) or isinstance(target.get(name), str)
            unknown = self.fill({}, node, None, depth + 1)
            target.setdefault(f"<{name}>" if is_taken else name, []).append(unknown)

    def _add_known(
        self, target: Record, node: Node, name: str, parent: Element, depth: int
    ) -> bool:
        child = parent.children.get(name)
        if child is None or (name in target and not child.repeats):
            return False
        value: object
        if not child.element.text:
            value = self.fill({}, node, child.element, depth + 1)
        elif node.keys() or any(map(is_element, node)):
            return False
        else:
            self.comments += [comment.text or "" for comment in node]
            text = "".join(filter(None, [node.text, *(comment.tail for comment in node)]))
            value = text if child.element.text.choices else text.strip(XML_SPACE)
        if cause := self.wrong_namespace(node, child.element):
            self.faults.append((rules.NAMESPACE, node, cause))
        if child.repeats:
            target.setdefault(name, []).append(value)
        else:
            target[name] = value
        return True

    def follow(self, node: Node, path: Path) -> Node:
        """The element that `path` leads to, or the last on the way that exists."""
        for position, step in enumerate(path):
            if isinstance(step, int):
                continue
            name = step.strip("<>")
            matches = [child for child in node if is_element(child) and self.name(child) == name]
            following = path[position + 1] if position + 1 < len(path) else None
            index = following if isinstance(following, int) else int(name != step)
            if not matches:
                break
            node = matches[min(index, len(matches) - 1)]
        return node


def _is_taken(key: str, element: Element | None, is_record: bool) -> bool:
    is_known = element is not None and (key in element.children or key in element.attributes)
    return is_known or key in bookkeeping_keys(element, is_record=is_record)


def namespace_cause(node: Node, wanted: str) -> str:
    namespace, name = split_tag(node.tag)
    has = f"is in the namespace {quoted(namespace)}" if namespace else "has no namespace"
    return f"<{name}> {has}, but belongs in {wanted}"


# The way back from a record to the XML elements that it was made of.


def size(node: Node) -> int:
    """How many start tags `node` spans."""
    return sum(1 for _ in node.iter("*")) if is_element(node) else 0


class Origins:
    """For one batch of records. It works only on demand, because that is rare."""

    def __init__(
        self,
        builder: Builder,
        records: list[Record],
        nodes: list[Node],
        first_ordinal: int,
        skipped: Container[Node] = (),
    ) -> None:
        self._builder = builder
        self._batch = records, nodes, first_ordinal, skipped
        self._by_record: dict[int, tuple[Node, int]] | None = None
        self._offsets: dict[Node, dict[Node, int]] = {}
        #: Records of one shape, each with the ordinal of the first one and the shape's children.
        self.runs: list[tuple[list[Record], int, list[str]]] = []

    @cached_property
    def _in_runs(self) -> dict[int, tuple[int, list[str]]]:
        return {
            id(record): (first + index * (1 + len(children)), children)
            for records, first, children in self.runs
            if len(set(children)) == len(children)
            for index, record in enumerate(records)
        }

    def quantities(self, record: Record) -> list[tuple[int, Record, Element]]:
        """Each quantity with a unit, with the ordinal of its element."""
        element = element_of(record)
        if element and (found := self._in_runs.get(id(record))):
            children = (
                (n, record[name], element.children[name])
                for n, name in enumerate(found[1], found[0] + 1)
            )
            return [
                (n, item if c.most == 1 else item[0], c.element)
                for n, item, c in children
                if c.element.quantity
            ]
        located = (
            (self.find(record, path), item, e) for path, item, e in numbers(record) if e.quantity
        )
        return [
            (place[1], item, stated_element) for place, item, stated_element in located if place
        ]

    def find(self, record: Record, path: Path) -> tuple[Node, int] | None:
        """The element at `path` and its ordinal; None for a record from another batch."""
        if self._by_record is None:
            records, nodes, ordinal, skipped = self._batch
            places = []
            for node in nodes:
                if is_element(node) and node not in skipped:
                    places.append((node, ordinal))
                ordinal += size(node) if len(nodes) > 1 else 0
            self._by_record = dict(zip(map(id, records), places, strict=False))
        place = self._by_record.get(id(record))
        return place and self.find_from(*place, record, path)

    def find_from(self, node: Node, ordinal: int, record: Record, path: Path) -> tuple[Node, int]:
        if path and path[0] not in node.attrib and record["doc"] == "net" and is_header(record):
            path = (next(iter(NET.root.children)), *path)
        target = self._builder.follow(node, path)
        return target, ordinal + self.offset(node, target)

    def offset(self, node: Node, descendant: Node) -> int:
        if descendant is node:
            return 0
        if node not in self._offsets:
            self._offsets = {node: {each: index for index, each in enumerate(node.iter("*"))}}
        return self._offsets[node][descendant]


# Which of the four file types a root element opens, or why it is not GasLib.


def identify(root: Node, file: str, line: int) -> DocumentType:
    name = split_tag(root.tag)[1]
    document = BY_ROOT.get(name)
    if document is None:
        hint = did_you_mean(name, BY_ROOT) or f", not one of {', '.join(BY_ROOT)}"
        raise Excludable(f"not GasLib: the root element is {quoted(name)}{hint}", file, line)
    cause = _other_network(root) if document is NET else None
    if cause:
        raise Excludable(f"not GasLib: {cause}", file, line)
    return document


def _other_network(root: Node) -> str | None:
    """Several formats have the root `network`. Read as GasLib, they would be half read."""

    def holds(*names: str) -> bool:
        return next(root.iter(*(f"{{*}}{name}" for name in names)), None) is not None

    is_versioned = "interfaceVersion" in root.attrib or holds("interfaceVersion")
    if is_versioned or (holds("units") and holds("pressureLimits")):
        return (
            "this <network> is the dialect with interfaceVersion, a units block and "
            "pressureLimits, which is a different format"
        )
    if split_tag(root.tag)[0] != NET.namespace and not holds("information", *NET.kinds):
        return "this <network> has neither GasLib's namespace nor any of its elements"
    return None
