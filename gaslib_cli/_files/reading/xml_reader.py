"""The one XML reader: walks a growing tree and yields its records in file order."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

from ..._data.format.grammar import XML_SPACE, Element
from ..._data.format.table import ARCS, CS, NET, NODES, SCN, XSI_NAMESPACE
from ..._data.records import COMMENT, FORMAT, Path, Record, element_of, rules
from ..._data.records.rules import Defect, Report, Rule, file_defect
from ..._errors import quoted
from .conform import conform
from .decoding import Readable
from .iterparse import GrowingTree, Malformed, Node, too_deep
from .read_options import ReadOptions
from .shapes import Row, Shape, Shapes
from .xml_elements import (
    Builder,
    Origins,
    TooDeep,
    identify,
    is_element,
    namespace_cause,
    size,
    split_tag,
)

_SCHEMA_LOCATION = f"{{{XSI_NAMESPACE}}}schemaLocation"

Batches = Iterator[list[Record]]


class XmlReader:
    def __init__(self, text: Readable, name: str, options: ReadOptions, report: Report) -> None:
        self._text = text
        self._name = name
        self._options = options
        self._report = report
        #: False once a syntax error has cut the file short.
        self.is_complete = True
        #: The number of start tags before the element that is read next.
        self._ordinal = 0
        #: Elements that went into the header, and so are no record of their own.
        self._in_header: set[Node] = set()
        self._has_namespace_defect = False

    def records(self) -> Iterator[Record]:
        return chain.from_iterable(self._batches())

    items = records

    def locate(self, record: Record, path: Path) -> tuple[Node, int] | None:
        """The element at `path` and its ordinal, for as long as `record` is the latest read."""
        return self._origins.find(record, path)

    def quantities(self, record: Record) -> list[tuple[int, Record, Element]]:
        """Those with a unit, each with its ordinal, for as long as `record` is the latest read."""
        return self._origins.quantities(record)

    def line_of(self, record: Record, path: Path) -> int:
        found = self.locate(record, path) if path else None
        return self._tree.tag_lines[found[1]] if found else int(record["line"])

    def _batches(self) -> Batches:
        try:
            self._tree = tree = GrowingTree(self._text, self._name, self._flag)
            yield from self._document_batches(tree.root)
            while not tree.is_finished:
                tree.grow()
        except Malformed:
            self.is_complete = False
            return
        except TooDeep:
            raise too_deep(self._name, self._line) from None
        self._builder.comments += [comment.text or "" for comment in tree.root.itersiblings()]
        if self._builder.comments:
            yield [self._placed({"kind": COMMENT, **self._stamp}, self._line)]

    def _document_batches(self, root: Node) -> Batches:
        self._document = document = identify(root, self._name, self._line)
        self._namespace = split_tag(root.tag)[0]
        if self._namespace != document.namespace:
            self._flag_here(rules.NAMESPACE, namespace_cause(root, document.namespace))
        self._builder = Builder(document, self._namespace)
        self._stamp: Record = {"doc": document.doc}
        self._licence = [comment.text or "" for comment in root.itersiblings(preceding=True)][::-1]
        self._schema_location = root.attrib.pop(_SCHEMA_LOCATION, None)
        self._begin_batch([], [])
        if document is SCN:
            yield from self._scenarios(root)
            return
        yield self._header(root, self._information(root) if document is NET else [])
        yield from self._top_level(root) if document is NET else self._section(root, document.root)

    def _information(self, root: Node) -> list[Node]:
        name = self._builder.name
        self._await(root, lambda child: name(child) in NET.sections)
        information = next((c for c in root.iterchildren("*") if name(c) == "information"), None)
        if information is None or not self._tree.is_closed(information):
            return []
        self._in_header = {information}
        return list(information)

    def _scenarios(self, root: Node) -> Batches:
        # A document opens with its header, so whatever precedes the first scenario waits.
        waiting: list[Record] = []
        batches = self._top_level(root, self._attributes_of(root, SCN.root))
        for batch in batches:
            if "scenario" in self._stamp:
                yield batch
                yield [record | self._stamp for record in waiting]
                yield from batches
                return
            waiting += batch
        yield waiting

    def _scenario_facts(self, scenario: Node) -> list[Node]:
        """The children that belong in the header, even if they stand among the entries."""
        first_entry = self._await(
            scenario, lambda child: self._builder.name(child) in SCN.kinds or "id" in child.attrib
        )
        if first_entry is None:
            facts = list(scenario.iterchildren("*"))
        else:
            facts = list(first_entry.itersiblings("*", preceding=True))[::-1]
            late = first_entry.itersiblings(*(f"{{*}}{name}" for name in SCN.header.children))
            facts += (
                c for c in late if self._tree.is_closed(c) and "{" not in self._builder.name(c)
            )
        self._in_header = set(facts)
        return facts

    def _await(self, parent: Node, is_wanted: Callable[[Node], bool]) -> Node | None:
        while True:
            found = next(filter(is_wanted, parent.iterchildren("*")), None)
            if found is not None or self._tree.is_closed(parent):
                return found
            self._tree.grow()

    def _header(self, node: Node, facts: list[Node]) -> list[Record]:
        element = self._document.header
        builder = self._builder
        header: Record = {"kind": element.name, "doc": self._document.doc, "format": FORMAT}
        if self._document is SCN:
            header["id"] = element.attributes["id"].default
        builder.add_attributes(header, node, element, is_record=True)
        builder.add_children(header, facts, element)
        if self._schema_location is not None:
            header["schemaLocation"] = " ".join(self._schema_location.split())
        header |= {"comments": list(self._licence), "file": self._name, "line": self._line}
        batch = self._begin_batch([header], [node])
        self._check(header, node)
        if self._document is SCN:
            self._stamp = {"doc": "scn", "scenario": header["id"]}
        return batch

    def _top_level(self, root: Node, first_batch: list[Record] | None = None) -> Batches:
        """The children of a root that holds sections, not records."""
        layout = self._document.root
        met = [""]
        root_line = self._line
        yield first_batch or []
        self._ordinal += 1
        for node in self._tree.children(root):
            name = self._builder.name(node) if is_element(node) else ""
            is_information = node in self._in_header
            if name in self._document.sections or is_information:
                self._check_place(node, name, layout, met[-1], is_repeat=name in met)
                met.append(name)
            if name in self._document.sections:
                yield from self._open_section(node, self._document.sections[name])
            elif is_information:
                yield self._attributes_of(node, layout.children[name].element)
                self._keep_text(node.text, *(child.tail for child in node))
                self._ordinal += size(node)
            else:
                self._tree.close(node)
                records = self._begin_batch([], [node])
                met.append(self._read_other(node, layout, met[-1], records, met) or met[-1])
                yield records
                self._tree.release(self._ordinal)
            self._keep_text(node.tail)
        self._keep_text(root.text, line=root_line)
        for name in self._document.sections:
            if name not in met:
                self._flag_here(rules.MISSING_ELEMENT, f"<{name}> is missing", root_line)

    def _open_section(self, node: Node, section: Element) -> Batches:
        if self._document is SCN:
            yield self._header(node, self._scenario_facts(node))
        else:
            yield self._attributes_of(node, section)
        yield from self._section(node, section)

    def _section(self, parent: Node, section: Element) -> Batches:
        key = self._document.doc, self._namespace, section.name, frozenset(parent.nsmap.items())
        shapes: Shapes = self._options.shapes.get(key) or self._options.remember(key, Shapes())
        line = self._line
        start = self._ordinal
        self._ordinal += 1
        latest = ""
        for batch in self._tree.batches(parent):
            records = self._begin_batch([], batch, self._in_header)
            done = 0
            for length, shape, rows in shapes.runs(parent, batch, partial(self._probe, section)):
                # The first of a run may have to take comments, or be out of order.
                is_in_order = shape and section.rank[shape.kind] >= section.rank.get(latest, 0)
                singly = int(not is_in_order or bool(self._builder.comments))
                latest = self._read_singly(batch[done : done + singly], section, latest, records)
                if shape and (run := self._read_run(shape, rows[singly:])):
                    records += run
                    latest = shape.kind
                else:
                    rest = slice(done + singly, done + length)
                    latest = self._read_singly(batch[rest], section, latest, records)
                done += length
            yield records
            self._begin_batch([], [])
            self._tree.release(self._ordinal)
            self._options.on_progress()
        self._keep_text(parent.text, line=line)
        if self._document is NET and self._ordinal == start + 1:
            self._flag_here(rules.MISSING_ELEMENT, f"<{section.name}> is empty", line)

    def _read_singly(
        self, nodes: list[Node], section: Element, latest: str, records: list[Record]
    ) -> str:
        for node in nodes:
            latest = self._read_other(node, section, latest, records) or latest
            self._keep_text(node.tail)
        return latest

    def _read_run(self, shape: Shape, rows: list[Row]) -> list[Record]:
        """Empty if a number among the rows needs the long way after all."""
        if not rows:
            return []
        lines = self._tree.tag_lines.every(shape.size, self._ordinal, len(rows))
        try:
            run = shape.records(rows, self._stamp | {"file": self._name}, lines)
        except ValueError:
            return []
        self._origins.runs.append((run, self._ordinal, shape.children))
        self._ordinal += shape.size * len(rows)
        return run

    def _probe(self, section: Element, node: Node) -> tuple[Record, Element] | None:
        builder = Builder(self._document, self._namespace)
        name = builder.name(node)
        element = self._document.kinds.get(name) if name in section.children else None
        if element is None or builder.wrong_namespace(node, element):
            return None
        defects: list[Defect] = []
        try:
            record = builder.fill({"kind": name, **self._stamp}, node, element)
        except TooDeep:
            return None
        conform(record, element, self._options, defects.append)
        return None if defects or builder.faults else (record | {"file": "", "line": 0}, element)

    def _read_other(
        self,
        node: Node,
        section: Element,
        latest: str,
        records: list[Record],
        met: list[str] | None = None,
    ) -> str | None:
        """Reads any node the long way. Returns its kind if it is a record that belongs here."""
        if not is_element(node):
            self._builder.comments.append(node.text or "")
            return None
        name = self._builder.name(node)
        belongs = name in section.children
        if node in self._in_header:
            if belongs and latest:
                self._check_place(node, name, section, latest)
            self._ordinal += size(node)
            return None
        element = self._document.kinds.get(name)
        record: Record = {"kind": name, **self._stamp}
        is_namesake = _is_pasted(node, name) or _is_remark(node, name)
        if element is None or (not belongs and self._document is not NET) or is_namesake:
            element = None
            record["unknownIn"] = section.name
        elif belongs:
            self._check_place(node, name, section, latest, is_repeat=name in (met or ()))
        else:
            home = "nodes" if name in NODES else "connections" if name in ARCS else "network"
            self._flag_here(rules.MISPLACED_ELEMENT, f"<{name}> belongs in <{home}>")
        records.append(self._placed(self._builder.fill(record, node, element), self._line))
        self._check(record, node)
        self._ordinal += size(node)
        return name if element and belongs else None

    def _check_place(
        self, node: Node, name: str, parent: Element, latest: str, *, is_repeat: bool = False
    ) -> None:
        if is_repeat:
            self._flag_here(rules.TOO_MANY, f"a second <{name}>, where one is allowed")
        elif latest and parent.rank[name] < parent.rank[latest]:
            self._flag_here(rules.MISPLACED_ELEMENT, f"<{name}> must come before <{latest}>")
        cause = self._builder.wrong_namespace(node, parent.children[name].element)
        if cause:
            self._flag_here(rules.NAMESPACE, cause)

    def _attributes_of(self, node: Node, wrapper: Element) -> list[Record]:
        """An element that only groups others is a record only if it has attributes to keep."""
        if not node.keys():
            return []
        record: Record = {"kind": wrapper.name, **self._stamp}
        self._builder.add_attributes(record, node, None, is_record=True)
        record |= {"file": self._name, "line": self._line}
        conform(record, None, self._options, self._flag)
        return [record]

    def _keep_text(self, *texts: str | None, line: int | None = None) -> None:
        """Text between records belongs to none, so it goes on as a comment."""
        for text in texts:
            if text and text.strip(XML_SPACE):
                self._builder.comments.append(f" {text.strip(XML_SPACE)} ")
                cause = f"the text {quoted(text.strip(XML_SPACE))} stands between elements"
                self._flag_here(rules.STRAY_TEXT, cause, line)

    def _begin_batch(
        self, records: list[Record], nodes: list[Node], skipped: set[Node] | None = None
    ) -> list[Record]:
        self._origins = Origins(self._builder, records, nodes, self._ordinal, skipped or ())
        return records

    def _placed(self, record: Record, line: int) -> Record:
        if self._builder.comments:
            record["comments"] = self._builder.comments
            self._builder.comments = []
        record["file"] = self._name
        record["line"] = line
        return record

    def _check(self, record: Record, node: Node) -> None:
        """Conforms the record of `node`, and reports its defects with their exact lines."""
        lines = self._tree.tag_lines
        origins = self._origins

        def with_line(defect: Defect) -> None:
            ordinal = origins.find_from(node, self._ordinal, record, defect.path)[1]
            self._flag(defect._replace(line=lines[ordinal]))

        conform(record, element_of(record), self._options, with_line)
        builder = self._builder
        for at, cause in builder.commented:
            if lines.is_padded(self._ordinal + origins.offset(node, at)):
                builder.faults.append((rules.STRAY_TEXT, at, cause))
        for rule, at, cause in builder.faults:
            line = lines[self._ordinal + origins.offset(node, at)]
            self._flag(Defect(rule, record, (), cause, line))
        builder.faults.clear()
        builder.commented.clear()

    @property
    def _line(self) -> int:
        return self._tree.tag_lines[self._ordinal]

    def _flag(self, defect: Defect) -> None:
        if defect.rule is rules.NAMESPACE:
            if self._has_namespace_defect:
                return
            self._has_namespace_defect = True
        self._report(defect)

    def _flag_here(self, rule: Rule, cause: str, line: int | None = None) -> None:
        self._flag(file_defect(rule, self._name, line or self._line, cause))


def _is_pasted(node: Node, name: str) -> bool:
    """Whether a net's <compressorStation> is a block from a cs file, and not an arc."""
    if name not in CS.kinds or node.getparent().getparent() is None or "from" in node.attrib:
        return False
    parts = CS.kinds[name].children
    return any(split_tag(child.tag)[1] in parts for child in node.iterchildren("*"))


def _is_remark(node: Node, name: str) -> bool:
    """Whether a scenario's <node> is some group's own block, which nominates nothing."""
    if name != "node" or "id" in node.attrib:
        return False
    is_typed = node.get("type", "entry").strip().lower() in ("entry", "exit")
    bounds = ("{*}flow", "{*}power", "{*}pressure")
    return not is_typed and next(node.iterchildren(*bounds), None) is None
