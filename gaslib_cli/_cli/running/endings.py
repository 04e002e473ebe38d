"""Which format the ending of an output file stands for."""

import os
from collections.abc import Iterable
from itertools import chain

from ..._errors import Notice
from ..._files.inputs.sniff import ARCHIVE_ENDINGS, GASLIB_ENDINGS

#: By format. The first ending of each chooses it, if the command has that format.
_ENDINGS = {
    "jsonl": (".jsonl", ".ndjson", ".json"),
    "xml": (".xml", *GASLIB_ENDINGS),
    "text": (".txt",),
    "sarif": (".sarif", ".json"),
    "junit": (".xml",),
    "github": (".txt",),
    "csv": (".csv", ".txt"),
    "xlsx": (".xlsx",),
    "graphml": (".graphml", ".xml"),
    "geojson": (".geojson", ".json"),
    "gams": (".gms",),
    "nl": (".nl",),
    **{picture: (f".{picture}",) for picture in ("svg", "png", "pdf", "html")},
}
_TABLE_ENDINGS = (".csv", ".tsv", ".xls", ".xlsx", ".ods", ".parquet")
_PACKED_ENDINGS = (*ARCHIVE_ENDINGS, ".7z", ".rar")
_OTHER_ENDINGS = (".yaml", ".yml", ".toml", ".htm", ".lp", ".mps", ".shp", ".gpkg", ".jpg")
_NAMES = {"jsonl": "JSON Lines", "xml": "GasLib XML", "text": "plain text"}


def ending_of(path: str | None) -> str:
    return os.path.splitext(path or "")[1].lower()


def format_by_ending(path: str | None, formats: Iterable[str]) -> str | None:
    ending = ending_of(path)
    if ending in GASLIB_ENDINGS and "xml" in formats:
        return "xml"
    return next((name for name in formats if _ENDINGS[name][0] == ending), None)


def misleading_ending(path: str | None, written: str) -> Notice | None:
    """A warning, if the name promises another format than the one that is `written`."""
    ending = ending_of(path)
    known = chain(*_ENDINGS.values(), _TABLE_ENDINGS, _PACKED_ENDINGS, _OTHER_ENDINGS)
    if ending in _ENDINGS[written] or ending not in known:
        return None
    advice = ""
    if ending in _PACKED_ENDINGS:
        advice = "; gaslib does not pack files"
    elif written == "jsonl" and ending in _TABLE_ENDINGS:
        advice = "; for a table, pipe the output to gaslib to-csv"
    elif written == "jsonl" and ending in GASLIB_ENDINGS:
        advice = "; for XML, pipe the output to gaslib from-json"
    cause = f"gets {_NAMES.get(written, written)}, although its name ends in {ending}{advice}"
    return Notice("format", cause, path)
