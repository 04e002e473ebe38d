"""Writing changed records into the files that they came from."""

import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from tempfile import gettempdir

from .._data.records import CHECKSUM, FROM_TABLE, Record, error_at
from .._data.records.blocks import expanded
from .._errors import GaslibError, listed
from .._files.inputs.files import Scope, files_of, identity
from .._files.inputs.inputs import Inputs
from .._files.inputs.source import STDIN, Source, checksum_of
from .._files.inputs.unpack import sources_in
from .._files.writing.edited_file import EditedFile, EditReport, Pairs, content, edited_file
from .._files.writing.sinks import StagedFile, replacing, staging
from .parts_of_files import BRINGING_TABLES_BACK, has_new_remarks, is_only_a_part
from .work import Transform, Work, work_on


def require_sound_edit(pairs: Pairs, checksum: str, *, deletes: bool, replaces: bool) -> None:
    """`checksum` is that of the file as it is now. Raises GaslibError."""
    changed = list(_changed(pairs))
    if not (changed or pairs.added or pairs.deleted):
        return
    file = pairs.header.record["file"]
    if (pairs.new_header or {}).get(CHECKSUM, checksum) != checksum:
        raise GaslibError(
            "it has changed since these records were read, and they would undo that; read it "
            "again with to-json",
            file,
        )
    _require_no_tables(pairs, changed)
    _require_whole_change(pairs, deletes)
    strangers = [str(old["id"]) for old, new in changed if _is_stranger(old, new)]
    if strangers and not replaces:
        raise GaslibError(
            f"it already has {listed(strangers, 10)}, and the records with these ids were not read "
            "from it as it is now; give them other ids, or replace its elements with --replace",
            file,
        )


def _changed(pairs: Pairs) -> Iterator[tuple[Record, Record]]:
    header = [(pairs.header, pairs.new_header)] if pairs.new_header else []
    for placed, new in [*header, *pairs.kept]:
        if placed.record != new and content(placed.record) != content(new):
            yield placed.record, new


def _is_stranger(old: Record, new: Record) -> bool:
    """Whether the new record only has the same id. One that was read from here has the line too."""
    is_other_element = content(old | {"comments": []}) != content(new | {"comments": []})
    return "id" in old and old["line"] != new["line"] and is_other_element


def _require_no_tables(pairs: Pairs, changed: list[tuple[Record, Record]]) -> None:
    """A table lacks fields, and from-csv has filled some in."""
    is_table = bool((pairs.new_header or {}).get(FROM_TABLE))
    replaced = [old for old, new in changed if new.get(FROM_TABLE)]
    if replaced or (is_table and pairs.deleted):
        old = replaced[0] if replaced else pairs.deleted[0].record
        cause = "a row of a table cannot replace it, as a table may lack some of its fields"
        raise error_at(old, f"{cause}. {BRINGING_TABLES_BACK}")


def _require_whole_change(pairs: Pairs, deletes: bool) -> None:
    old = [pairs.header.record, *(placed.record for placed, _ in pairs.kept)]
    old += [placed.record for placed in pairs.deleted]
    new = [pairs.new_header or {}, *(record for _, record in pairs.kept), *pairs.added]
    file = old[0]["file"]
    if has_new_remarks(new, old, "extract"):
        raise GaslibError("the records are a part that extract has made; use --out-dir", file)
    for command in ("simplify", "split-pipes"):
        if has_new_remarks(new, old, command):
            if deletes:
                return
            cause = f"{command} also removes elements; run gaslib {command} --in-place instead"
            raise GaslibError(cause, file)
    count = len(old) - 1
    lost = len(pairs.deleted) - len(pairs.added)
    if is_only_a_part(lost, count):
        raise GaslibError(
            f"the records are only a part of it, as they lack {lost:,} of {count:,} elements. If "
            "so many shall go, write a new file with -o",
            file,
        )


# Writing changed records into the files that they came from.


def edit(
    records: Iterable[Record],
    *,
    delete: bool = False,
    replace: bool = False,
    check: bool = True,
    dry_run: bool = False,
) -> list[str]:
    """Writes each record into the file that its `file` names, as `gaslib from-json --in-place`.

    It changes all the files or none, and gives the paths of those that differ. `delete` and
    `replace` are as those options, and `check=False` is --no-check. An instance needs neither
    `delete` nor `replace`, as it knows what was changed.
    """
    started = time.time_ns()
    with work_on(records) as work, staging() as staged:
        editing = Editing(work, deletes=delete, replaces=replace)
        # XML among the records is a file of an instance that nothing has changed.
        for target in (each for each in editing.targets() if not each.is_xml):
            data, report = editing.edited(target)
            if report.counts:
                staged.append(StagedFile(target.name, gettempdir() if dry_run else None))
                staged[-1].write(data)
                staged[-1].close()
                editing.reports[target.name] = report
        if check:
            editing.require_no_worse({file.path: file.close() for file in staged})
        with replacing(staged, since=started):
            for file in () if dry_run else staged:
                file.commit()
    return [file.path for file in staged]


class Editing:
    def __init__(self, work: Work, *, deletes: bool, replaces: bool) -> None:
        self._work = work
        self._deletes = deletes
        self._replaces = replaces
        #: By file that changes. The caller fills it in, as files may be edited in other processes.
        self.reports: dict[str, EditReport] = {}
        #: By the name of a target, the records of each stream that names it.
        self._streams: dict[str, list[Source]] = {}

    def targets(self) -> list[Source]:
        """One for each file, by however many names the records call it."""
        targets: dict[object, Source] = {}
        for source in self._work.batch().survey():
            key = (identity(source.name) if source.items else None) or source
            first = targets.setdefault(key, source)
            self._streams.setdefault(first.name, []).append(source)
        return list(targets.values())

    def edited(self, target: Source) -> EditedFile:
        """Raises GaslibError."""
        if target.is_xml and not target.error:
            cause = (
                "--in-place takes records, and writes them into this file; pipe in gaslib to-json"
            )
            raise GaslibError(cause, target.name)
        sources = [target] if target.error else self._streams[target.name]
        streams = [
            list(self._work.inputs.records(source)) for source in sources if not source.error
        ]
        if target.error:
            raise target.error
        data = _xml_on_disk(target.name, {source.doc for source in sources}).read()
        if target.original:
            edited = in_own_layout(target, self._work.inputs)
            if edited.report.counts and data != target.original():
                cause = "it has changed since the instance was loaded; load it again"
                raise GaslibError(cause, target.name)
            return edited
        rules = partial(
            require_sound_edit,
            checksum=checksum_of([data]),
            deletes=self._deletes,
            replaces=self._replaces,
        )
        options = self._work.inputs.options.for_file(target.name)
        return edited_file(data, target.name, streams, options, rules, deletes=self._deletes)

    def require_no_worse(self, contents: Mapping[str, str]) -> None:
        """By file, `contents` has the path of its new bytes. Raises GaslibError."""
        if not self.reports:
            return
        from .checking.edit_check import require_no_worse

        edited = {}
        for name, report in self.reports.items():
            self._work.inputs.protect(name)
            edited[name] = _xml_on_disk(name, {each.doc for each in self._streams[name]}), report
        require_no_worse(self._work, edited, contents)


def in_own_layout(source: Source, inputs: Inputs, transform: Transform | None = None) -> EditedFile:
    """Return the XML of a source, in which only the changed records differ."""
    data = source.original() if source.original else source.read()
    if not (source.original or transform):
        return EditedFile(data, EditReport())
    items = inputs.items(source)
    records = list(expanded(transform(source, items) if transform else items))
    options = inputs.options.for_file(source.name)
    return edited_file(data, source.name, [records], options, lambda _pairs: None, deletes=True)


def _xml_on_disk(name: str, docs: set[str | None]) -> Source:
    if name in (STDIN, "<records>"):
        cause = (
            'a record does not say which file it belongs to; give it the key "file", and let '
            "to-json read the file by its name"
        )
        raise GaslibError(cause)
    if os.path.isdir(name):
        raise GaslibError("the records name this directory as their file", name)
    file = next(files_of(name, os.curdir))
    if file.member:
        raise GaslibError(
            "a member of an archive cannot be changed in place; unpack it first", name
        )
    if file.error:
        raise GaslibError(
            "the records name this file, but it is not here; run the command where to-json ran",
            name,
        )
    with closing(sources_in(file, Scope())) as sources:
        source = next(sources, Source(name))
    if source.error:
        raise source.error
    if source.path is None:
        raise GaslibError("only a plain file can be changed in place; unpack it first", name)
    if not source.is_xml:
        raise GaslibError('the records name this as their "file", but it is no GasLib XML', name)
    if docs != {source.doc}:
        other = next(doc for doc in docs if doc != source.doc)
        raise GaslibError(f"it is no {other} file, but the records are those of one", name)
    return source
