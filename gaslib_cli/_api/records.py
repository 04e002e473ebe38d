"""Reading and writing records."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

from .._data.format.table import all_elements
from .._data.records import Record
from .._data.records.results import RESULT_KINDS, without_place
from .._data.units import values
from .._data.units.catalog import admitted, resolve
from .._data.units.unit import UnitError
from .._errors import GaslibError, Notice, quoted
from .._files.inputs.sniff import GASLIB_ENDINGS, JSON_ENDINGS
from .._files.inputs.source import STDIN, with_checksum, xml_name
from .._files.reading.json_values import chosen_records
from .._files.writing.gaslib_xml import to_xml
from .._files.writing.json_lines import json_lines
from .._files.writing.sinks import is_stream, path_below, write_all
from .editing import in_own_layout
from .parts_of_files import unless_part_of
from .work import Names, Repeatable, inputs_of, names, only_once, tell, work_on


def read(
    *paths: str | os.PathLike[str],
    default_units: Mapping[str, str] | None = None,
    exclude: Names = (),
    kinds: Names = (),
    ids: Names = (),
    document: bool = False,
) -> Repeatable[Record]:
    """The records of files, directories and archives, as `gaslib to-json` writes them.

    Raises GaslibError at the first file that cannot be read, and warns with GaslibWarning
    where a file is off-spec but clear. `default_units` works like `--default-unit`.
    """

    def start() -> Iterator[Record]:
        with closing(inputs_of(paths, default_units, exclude)) as inputs:
            inputs.options.report_kinds = () if document else RESULT_KINDS
            for source in inputs.batch() if document else inputs.stream():
                records = with_checksum(source, inputs.records(source))
                chosen = chosen_records(records, names(kinds), names(ids), document)
                yield from map(without_place, chosen)

    has_pipe = any(
        path == STDIN or (is_stream(os.fspath(path)) and not os.path.isdir(path)) for path in paths
    )
    return Repeatable(only_once(start, "a pipe") if has_pipe else start)


def value_in(quantity: Mapping[str, Any], unit: str, *, difference: bool = False) -> float:
    """The value of a quantity from a record, such as `pipe["length"]`, in `unit`.

    Set `difference` for a pressure difference, which takes no gauge offset.
    """
    if "unit" not in quantity:
        raise GaslibError("this quantity has no unit, so it cannot be converted")
    for element in all_elements():
        kind = element.quantity
        if kind is None or (kind.dimension == "pressure" and kind.is_difference != difference):
            continue
        try:
            resolve(quantity["unit"], kind)
            admitted(unit, kind)
            return values.value_in(dict(quantity), element, unit)
        except UnitError as error:
            if "ambiguous" in str(error):
                raise GaslibError(str(error)) from None
    raise GaslibError(f"cannot convert {quoted(quantity['unit'])} to {quoted(unit)}")


def write(records: Iterable[Record], path: str | os.PathLike[str]) -> list[str]:
    """Writes all the files or none, and gives their paths.

    A path that ends in .jsonl gets JSON Lines, and one that ends in .net, .scn, .cs, .cdf or .xml
    one XML file. Any other is a directory, which gets an XML file for each file in the records.
    The files of an instance keep their layout.
    """
    return write_all(_files(records, os.fspath(path)))


def _files(records: Iterable[Record], path: str) -> Iterator[tuple[str, Iterable[bytes]]]:
    ending = os.path.splitext(path)[1].lower()
    if ending in JSON_ENDINGS:
        yield path, json_lines(records)
        return
    with work_on(records) as work:
        inputs = work.inputs
        for source in work.batch():
            if ending in GASLIB_ENDINGS and source.doc and ending != f".{source.doc}":
                raise GaslibError(
                    f"cannot hold the {source.doc} file {source.name}; name a directory", path
                )
            is_file = ending in (*GASLIB_ENDINGS, ".xml")
            target = path if is_file else path_below(path, xml_name(source))
            if source.is_xml or source.original:
                yield target, [in_own_layout(source, inputs).data]
                continue
            items = unless_part_of(target, source, inputs.items(source), tell)
            yield target, to_xml(items, lambda cause: tell(Notice("incomplete", cause, path)))
