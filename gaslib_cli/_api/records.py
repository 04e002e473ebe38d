"""Reading, checking and comparing records."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._checking.across import folded, with_duplicates
from .._checking.validator import Validator
from .._errors import GaslibError, quoted
from .._format.table import all_elements
from .._loading.library import Library
from .._records import Record
from .._records.states import without_place
from .._reports.balance import BASES, Criteria, balances
from .._reports.diff import Comparison, DiffTolerances
from .._reports.matching import compare, match, pack
from .._reports.stats import Samples
from .._units import values
from .._units.catalog import admitted, resolve
from .._units.unit import UnitError
from .sources import batch_of, inputs_of, raised


def read(
    *paths: str | os.PathLike[str],
    default_units: Mapping[str, str] | None = None,
    exclude: Iterable[str] = (),
) -> Iterator[Record]:
    """The records of files, directories and archives, as `gaslib to-json` writes them.

    Raises GaslibError at the first file that cannot be read, and warns with GaslibWarning
    where a file is off-spec but clear. `default_units` works like `--default-unit`.
    """
    inputs = inputs_of(paths, default_units, exclude)
    inputs.options.takes_states = True
    for source in inputs.stream():
        yield from map(without_place, inputs.records(source))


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


def validate(records: Iterable[Record]) -> list[Record]:
    """The `finding` records of `gaslib validate`."""
    with batch_of(records) as (inputs, batch):
        validator = Validator(inputs.options, Library(inputs, batch, is_quiet=True))
        found = (raised(item) for source in batch for item in validator.findings(source))
        return list(folded(with_duplicates(found)))


def balance(
    records: Iterable[Record],
    *,
    basis: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
) -> list[Record]:
    """The `balance` records of `gaslib balance-check`. A net among the records is used."""
    if basis is not None and basis not in BASES:
        raise ValueError(f"basis must be one of {', '.join(BASES)}")
    criteria = Criteria(basis, None, rel_tol, abs_tol)
    with batch_of(records) as (inputs, batch):
        library = Library(inputs, batch)
        return [
            report
            for source in batch
            if source.doc == "scn"
            for report in balances(inputs.items(source), library.network_for_gas(source), criteria)
        ]


def stats(records: Iterable[Record], *, by_id: bool = False) -> list[Record]:
    """The `topology` and `stat` records of `gaslib stats`."""
    samples = Samples(by_id=by_id)
    with batch_of(records, takes_states=True) as (inputs, batch):
        nets = [net for source in batch for net in samples.add_file(inputs.items(source))]
    return [*nets, *samples.reports()]


def diff(
    old: Iterable[Record],
    new: Iterable[Record],
    *,
    rel_tol: float = 1e-9,
    abs_tol: float = 0,
    ignore: Iterable[str] = (),
) -> list[Record]:
    """The `change` records of `gaslib diff`."""
    sides = []
    for records in (old, new):
        with batch_of(records, takes_states=True) as (inputs, batch):
            sides.append([d for s in batch for d in pack(inputs.records(s), s.relative)])
    comparison = Comparison(DiffTolerances(rel_tol, abs_tol, tuple(ignore)))
    return [change for pair in match(*sides) for change in compare(*pair, comparison)]
