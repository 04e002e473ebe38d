"""Writing changed records into the files that they came from."""

import os
from collections.abc import Iterable
from contextlib import closing

from .._data.records import Record
from .._errors import GaslibError
from .._files.inputs.files import files_of, identity
from .._files.inputs.scope import Scope
from .._files.inputs.source import STDIN, Source
from .._files.inputs.unpack import sources_in
from .._files.writing.editing.edited_file import EditedFile, edited_file
from .._files.writing.sinks import write_all
from .work import Work, work_on


def edit(records: Iterable[Record], *, delete: bool = False, dry_run: bool = False) -> list[str]:
    """Writes each record into the file that its `file` names, as `gaslib from-json --in-place`.

    It changes all the files or none, and gives the paths of those that differ. With `delete`, the
    elements that the records lack are removed.
    """
    with work_on(records) as work:
        editing = Editing(work, deletes=delete)
        results = [(source.name, editing.edited(source)) for source in editing.targets()]
    changed = {path: [result.data] for path, result in results if result.counts}
    return list(changed) if dry_run else write_all(changed.items())


class Editing:
    def __init__(self, work: Work, *, deletes: bool) -> None:
        self._work = work
        self._deletes = deletes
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
        data = _xml_on_disk(target.name, {source.doc for source in sources})
        return edited_file(
            data, target.name, streams, self._work.inputs.options, deletes=self._deletes
        )


def _xml_on_disk(name: str, docs: set[str | None]) -> bytes:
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
    return source.read()
