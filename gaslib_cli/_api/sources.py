"""How the public functions get at files and records."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import TypeVar

from .._errors import GaslibError, GaslibWarning, Notice
from .._inputs.batch import Batch
from .._inputs.inputs import Inputs
from .._inputs.scope import Glob, Scope
from .._reading.jsonl import enveloped
from .._reading.options import ReadOptions
from .._records import Record
from .._records.states import is_result

_Item = TypeVar("_Item")


def raised(item: _Item | GaslibError) -> _Item:
    if isinstance(item, GaslibError):
        raise item
    return item


def tell(message: Notice | GaslibError) -> None:
    warnings.warn(str(raised(message)), GaslibWarning, stacklevel=2)


def inputs_of(
    paths: Iterable[str | os.PathLike[str]] = (),
    default_units: Mapping[str, str] | None = None,
    exclude: Iterable[str] = (),
) -> Inputs:
    globs = [Glob(pattern) for pattern in ([exclude] if isinstance(exclude, str) else exclude)]
    return Inputs(
        [os.fspath(path) for path in paths],
        ReadOptions(default_units),
        Scope(globs, note=tell),
        tell,
    )


def add_records(batch: Batch, records: Iterable[Record], *, takes_states: bool = False) -> None:
    batch.add(
        enveloped(dict(record), "<records>", number, takes_states and is_result(record))
        for number, record in enumerate(records, 1)
    )


@contextmanager
def batch_of(
    records: Iterable[Record], *, takes_states: bool = False
) -> Iterator[tuple[Inputs, Batch]]:
    """Whatever reads them gets copies, so the caller's records never change."""
    with closing(inputs_of()) as inputs:
        batch = inputs.batch()
        add_records(batch, records, takes_states=takes_states)
        yield inputs, batch
