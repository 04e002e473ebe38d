"""Which records may be written into a file. Each rule refuses a way to lose data by mistake."""

from collections.abc import Iterator

from .._data.records import CHECKSUM, FROM_TABLE, Record, error_at
from .._errors import GaslibError, listed
from .._files.writing.editing.pairing_records import Pairs, content
from .parts_of_files import BRINGING_TABLES_BACK, has_new_remarks, is_only_a_part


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
