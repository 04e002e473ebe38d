"""The bytes of a file after records have been written into it."""

import io
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ..._data.format.grammar import DocumentType
from ..._data.format.table import DOCUMENTS, NET, NODES
from ..._data.records import (
    COMMENT,
    PLACE_KEYS,
    Record,
    element_of,
    error_at,
    is_header,
    is_wrapper,
    lost_fields,
)
from ..._data.records.documents import documents, is_stand_in
from ..._data.records.rules import ERROR, XML_SYNTAX, Defect
from ..._errors import GaslibError, counted, listed, quoted
from ..reading.decoding import Utf8Reader
from ..reading.read_options import ReadOptions
from ..reading.xml_reader import XmlReader
from .element_edits import ElementEdits, ElementSpan, FileStyle, NewElement, span_at, tag_offsets
from .gaslib_xml import Unwritable, record_lines, section_of

_MOST_NAMED = 10


@dataclass
class EditReport:
    #: How many elements were changed, added and deleted, by those words.
    counts: Counter[str] = field(default_factory=Counter)
    deleted: list[str] = field(default_factory=list)
    #: By field, the elements that lose it.
    lost: dict[str, list[str]] = field(default_factory=dict)
    #: By new id, the old one.
    renamed: dict[str, str] = field(default_factory=dict)
    #: The fields that get other values.
    fields: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        parts = [f"{counted(count, 'element')} {what}" for what, count in self.counts.items()]
        losses = [f"gone: {listed(self.deleted, _MOST_NAMED)}"] if self.deleted else []
        if self.renamed:
            names = (f"{old} to {new}" for new, old in self.renamed.items())
            losses.append(f"renamed: {listed(names, _MOST_NAMED)}")
        for name, elements in list(self.lost.items())[:_MOST_NAMED]:
            losses.append(f"without {name}: {listed(elements, _MOST_NAMED)}")
        if len(self.lost) > _MOST_NAMED:
            losses.append(f"without {counted(len(self.lost) - _MOST_NAMED, 'more field')}")
        return "; ".join([", ".join(parts), *losses])


# Which element of a file each record of a stream stands for.


class Placed(NamedTuple):
    """A record of the file."""

    record: Record
    #: The number of start tags before its own. None if it has no element to itself.
    ordinal: int | None


class Pairs(NamedTuple):
    """For one document."""

    header: Placed
    #: None if the stream has lost it.
    new_header: Record | None
    kept: list[tuple[Placed, Record]]
    added: list[Record]
    deleted: list[Placed]


def paired(old: list[Placed], new: list[list[Record]], *, deletes: bool) -> Iterator[Pairs]:
    """`new` has the records of each stream that names the file. Raises GaslibError."""
    headers = [each for each in old if is_header(each.record)]
    if not headers:
        raise error_at(new[0][0], "the file has no scenario to put it in")
    places = defaultdict[object, list[int]](list)
    for place, each in enumerate(headers):
        places[_scenario(each.record)].append(place)
        places[each.record["line"]].append(place)
    by_scenario = defaultdict[str | None, list[Placed]](list)
    for each in (each for each in old if not is_header(each.record)):
        by_scenario[each.record.get("scenario")].append(each)
    wanted: dict[int, tuple[list[Record], list[Record]]] = {}
    for header, body in (document for records in new for document in documents(records)):
        new_headers, records = wanted.setdefault(_place_of(header, places), ([], []))
        new_headers += [] if is_stand_in(header) else [header]
        records += body
    for place, (new_headers, records) in wanted.items():
        old_header = headers[place]
        elements = by_scenario[_scenario(old_header.record)]
        if deletes and not new_headers:
            cause = (
                "--delete needs the whole stream of a file, but the header is missing; "
                "do not use to-json --kind, and let the filter drop only what is to go"
            )
            raise GaslibError(cause, old_header.record["file"])
        new_header = _only(new_headers) if new_headers else None
        yield Pairs(old_header, new_header, *_pairs(elements, records, deletes))


def _scenario(header: Record) -> str | None:
    return header["id"] if header["doc"] == "scn" else None


def _place_of(header: Record, known: Mapping[object, list[int]]) -> int:
    """`known` has the places of the file's headers by their scenario, and by their line."""
    places = known.get(_scenario(header), [])
    if len(places) != 1 and not is_stand_in(header):  # it has been renamed
        places = known.get(header["line"], [])
    if len(places) != 1:
        lack = "several scenarios of this name" if places else "no such scenario"
        raise error_at(header, f"the file has {lack}; write a new scenario with -o")
    return places[0]


def _key(record: Record) -> tuple[object, ...]:
    if "id" not in record or not element_of(record):
        return record["kind"], record.get("unknownIn"), record.get("id")
    # An element of a net may change its kind.
    return "net" if record["doc"] == "net" else record["kind"], record["id"]


def content(record: Record) -> Record:
    return {key: value for key, value in record.items() if key not in PLACE_KEYS}


def _only(records: list[Record]) -> Record:
    if any(content(record) != content(records[0]) for record in records[1:]):
        raise error_at(records[-1], "the stream has two different records for it")
    return records[0]


def _pairs(
    old: list[Placed], new: list[Record], deletes: bool
) -> tuple[list[tuple[Placed, Record]], list[Record], list[Placed]]:
    by_key: dict[tuple[object, ...], list[int]] = {}
    for index, each in enumerate(old):
        by_key.setdefault(_key(each.record), []).append(index)
    matched: dict[int, list[Record]] = {}
    unmatched: dict[tuple[object, ...], list[Record]] = {}
    for record in new:
        candidates = by_key.get(_key(record), [])
        if len(candidates) > 1:
            candidates = [_among_namesakes(record, old, candidates)]
        if candidates:
            matched.setdefault(candidates[0], []).append(record)
        else:
            is_named = "id" in record or element_of(record)
            unmatched.setdefault(_key(record) if is_named else (id(record),), []).append(record)
    kept = [(old[index], _only(records)) for index, records in matched.items()]
    added = [_only(records) for records in unmatched.values()]
    if not deletes:
        return kept, added, []
    gone = [each for n, each in enumerate(old) if n not in matched and each.ordinal is not None]
    return _with_renamed(kept, added, gone)


def _among_namesakes(record: Record, old: list[Placed], candidates: list[int]) -> int:
    same_line = [index for index in candidates if old[index].record["line"] == record["line"]]
    same = [
        index for index in same_line or candidates if content(old[index].record) == content(record)
    ]
    if len(same_line) != 1 and not same:
        lines = listed(str(old[index].record["line"]) for index in candidates)
        raise error_at(
            record, f"the file has it on the lines {lines}, so it is not clear which is meant"
        )
    return (same or same_line)[0]


def _with_renamed(
    kept: list[tuple[Placed, Record]], added: list[Record], gone: list[Placed]
) -> tuple[list[tuple[Placed, Record]], list[Record], list[Placed]]:
    """A new record that has the line of a deleted one takes its place."""
    by_line = {(each.record["kind"], each.record["line"]): each for each in gone}
    really_added = []
    renamed_ordinals = set()
    for record in added:
        if before := by_line.pop((record["kind"], record["line"]), None):
            kept.append((before, record))
            renamed_ordinals.add(before.ordinal)
        else:
            really_added.append(record)
    return kept, really_added, [each for each in gone if each.ordinal not in renamed_ordinals]


# The bytes of a file after records have been written into it.


class EditedFile(NamedTuple):
    data: bytes
    report: EditReport


def edited_file(
    data: bytes,
    name: str,
    streams: list[list[Record]],
    options: ReadOptions,
    require_sound: Callable[[Pairs], None],
    *,
    deletes: bool,
) -> EditedFile:
    """Raises GaslibError unless the result is certain to hold the records.

    `require_sound` may refuse the change of a document, before it is made.
    """
    before = _XmlText(data, name, options)
    documents = list(paired(before.records, streams, deletes=deletes))
    for pairs in documents:
        require_sound(pairs)
    editor = _FileEditor(before, documents)
    if not editor.edits.replacements:
        return EditedFile(data, EditReport())
    try:
        result = editor.edits.result(before.encodable).encode(before.encoding)
    except Unwritable as error:
        raise GaslibError(str(error), name) from None
    if editor.edits.are_structural:
        _check(result, before, streams, options)
    return EditedFile(result, editor.report)


def _check(
    data: bytes, before: "_XmlText", streams: list[list[Record]], options: ReadOptions
) -> None:
    """Reads the result again. It must have no new error, and nothing may be left to change."""
    after = _XmlText(data, before.name, options)
    known = Counter((defect.rule.code, defect.cause) for defect in before.errors)
    for defect in after.errors:
        known[defect.rule.code, defect.cause] -= 1
        if known[defect.rule.code, defect.cause] < 0:
            raise GaslibError(f"the change would break the file: {defect.message}", before.name)
    # Lines have moved, so what only its line told from a namesake cannot be found again.
    names = Counter(_name(record.record) for record in after.records)
    wanted = [
        [
            {key: value for key, value in record.items() if key != "comments"}
            for record in records
            if element_of(record) and names[_name(record)] == 1
        ]
        for records in streams
    ]
    if not any(wanted):
        return
    if _FileEditor(after, paired(after.records, wanted, deletes=False)).report.counts:
        raise GaslibError("the changes cannot be placed in this file with certainty", before.name)


def _called(record: Record) -> str:
    return str(record.get("id", record["kind"]))


def _name(record: Record) -> tuple[object, ...]:
    return record["kind"], record.get("id"), record.get("scenario")


class _XmlText:
    def __init__(self, data: bytes, name: str, options: ReadOptions) -> None:
        self.name = name
        self.errors: list[Defect] = []
        source = Utf8Reader(io.BytesIO(data), data[:1024], name, self._note, options.encoding)
        reader = XmlReader(source, name, options, self._note)
        self.records = []
        for record in reader.records():
            has_element = not is_wrapper(record) and (
                record["kind"] != COMMENT or "unknownIn" in record
            )
            place = reader.locate(record, ()) if has_element else None
            self.records.append(Placed(record, place[1] if place else None))
        self.encoding = source.encoding.codec if source.encoding else source.declared or "utf-8"
        self._declared = source.declared or "utf-8"
        try:
            self.text = data.decode(self.encoding)
            is_exact = self.text.encode(self.encoding) == data
        except UnicodeError:
            is_exact = False
        if not is_exact:
            raise GaslibError(
                f"its encoding {self.encoding} cannot be kept; save it as UTF-8", name
            )

    def _note(self, defect: Defect) -> None:
        if defect.rule is XML_SYNTAX:
            raise defect.as_error()
        if defect.rule.severity == ERROR:
            self.errors.append(defect)

    def encodable(self, text: str) -> str:
        """With references for the letters that its encoding lacks."""
        if text.isascii() or self.encoding.startswith("utf"):
            return text
        encoding = self.encoding if self._declared.startswith("utf") else self._declared
        result = text.encode(encoding, "xmlcharrefreplace").decode(encoding)
        if result != text and "<!--" in text:
            raise Unwritable(f"a comment in {encoding} cannot hold all letters of {quoted(text)}")
        return result


class _FileEditor:
    def __init__(self, file: _XmlText, documents: Iterable[Pairs]) -> None:
        self._text = file.text
        self._offsets = tag_offsets(file.text)
        self.edits = ElementEdits(file.text, FileStyle(file.text, self._offsets))
        self.report = EditReport()
        for pairs in documents:
            self._edit_document(pairs)

    def _span(self, placed: Placed) -> ElementSpan:
        if placed.ordinal is None:
            raise Unwritable("this cannot be changed in place; write a new file with -o")
        return span_at(self._text, self._offsets[placed.ordinal])

    @cached_property
    def _root(self) -> ElementSpan:
        return span_at(self._text, self._offsets[0])

    def _edit_document(self, pairs: Pairs) -> None:
        record = pairs.header.record
        document = DOCUMENTS[record["doc"]]
        #: By the name of their parent.
        added: dict[str, list[NewElement]] = {}
        try:
            if pairs.new_header and content(record) != content(pairs.new_header):
                record = pairs.new_header
                added = self._change_header(pairs.header, record, document)
            for placed, record in pairs.kept:
                if placed.record != record and content(placed.record) != content(record):
                    self._change(placed, record)
            for record in pairs.added:
                if is_wrapper(record) or (record["kind"] == COMMENT and "unknownIn" not in record):
                    raise Unwritable("this cannot be added in place; write a new file with -o")
                new = NewElement(record["kind"], record_lines(record, 0))
                added.setdefault(section_of(record), []).append(new)
                self.report.counts["added"] += 1
            for placed in pairs.deleted:
                self.edits.delete(self._span(placed))
                self.report.counts["deleted"] += 1
                self.report.deleted.append(_called(placed.record))
            for name, elements in added.items():
                self._add(name, elements, pairs.header, document)
        except Unwritable as error:
            raise error_at(record, str(error)) from None

    def _change(self, placed: Placed, new: Record) -> None:
        old = placed.record
        before = len(self.edits.replacements)
        if section_of(old) != section_of(new):
            raise Unwritable(f"its id belongs to {'a node' if old['kind'] in NODES else 'an arc'}")
        span = self._span(placed)
        self.edits.change(span, old, new, element_of(new), is_record=True)
        self._change_comments(span, old, new)
        if len(self.edits.replacements) > before:
            self._note_change(old, new)

    def _note_change(self, old: Record, new: Record) -> None:
        report = self.report
        report.counts["changed"] += 1
        report.fields.update(key for key in content(old | new) if old.get(key) != new.get(key))
        if old.get("id") != new.get("id"):
            report.renamed[_called(new)] = _called(old)
        comments = old.get("comments", [])
        loses_comments = "comments" in new and len(new["comments"]) < len(comments)
        for name in [*lost_fields(old, new), *["comments"] * loses_comments]:
            report.lost.setdefault(name, []).append(_called(old))

    def _change_comments(self, span: ElementSpan, old: Record, new: Record) -> None:
        """A record without the key says nothing about them."""
        if "comments" in new:
            self.edits.change_comments(span, old.get("comments", []), new["comments"])

    def _change_header(
        self, placed: Placed, new: Record, document: DocumentType
    ) -> dict[str, list[NewElement]]:
        """Gives the children that are to be added, by the name of their parent."""
        old = placed.record
        before = len(self.edits.replacements)
        if new.get("schemaLocation", old.get("schemaLocation")) != old.get("schemaLocation"):
            raise Unwritable("schemaLocation cannot be changed in place; write a new file with -o")
        span = self._span(placed)
        self.edits.change_tag(span, old, new, document.header, is_record=True)
        holder = (span.child("information") if document is NET else None) or span
        added = self.edits.change_children(
            holder, old, new, document.header, is_record=True, adds=False
        )
        self._change_comments(self._root, old, new)
        if added or len(self.edits.replacements) > before:
            self._note_change(old, new)
        return {"information" if document is NET else span.name: added} if added else {}

    def _add(
        self, name: str, elements: list[NewElement], header: Placed, document: DocumentType
    ) -> None:
        span = self._span(header)
        parent = (
            span
            if span.name == name
            else self._root
            if self._root.name == name
            else span.child(name)
        )
        if parent is None:
            raise Unwritable(f"the file has no <{name}> to put it in")
        layout = (
            document.header if name == "information" else document.sections.get(name, document.root)
        )
        self.edits.add(parent, layout, elements)
