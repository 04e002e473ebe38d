"""The public functions. Each imports what it needs, as every run of the command loads this."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from ._errors import GaslibError, GaslibWarning, quoted

if TYPE_CHECKING:
    from ._inputs.batch import Batch
    from ._inputs.source import Source
    from ._reading.options import ReadOptions

Record = dict[str, Any]


def read(
    *paths: str | os.PathLike[str], default_units: Mapping[str, str] | None = None
) -> Iterator[Record]:
    """The records of files, directories and archives, as `gaslib to-json` writes them.

    Raises GaslibError at the first file that cannot be read, and warns with GaslibWarning
    where a file is off-spec but clear. `default_units` works like `--default-unit`.
    """
    from ._inputs.walk import walk
    from ._reading.options import ReadOptions

    options = ReadOptions(default_units)
    for source in walk([os.fspath(path) for path in paths]):
        yield from _records(source, options)


def value_in(quantity: Mapping[str, Any], unit: str, *, difference: bool = False) -> float:
    """The value of a quantity from a record, such as `pipe["length"]`, in `unit`.

    Set `difference` for a pressure difference, which takes no gauge offset.
    """
    from ._format.table import all_elements
    from ._units import values
    from ._units.catalog import resolve
    from ._units.unit import UnitError

    if "unit" not in quantity:
        raise GaslibError("this quantity has no unit, so it cannot be converted")
    for element in all_elements():
        kind = element.quantity
        if kind is None or (kind.dimension == "pressure" and kind.is_difference != difference):
            continue
        try:
            resolve(quantity["unit"], kind)
            return values.value_in(dict(quantity), element, unit)
        except UnitError:
            continue
    raise GaslibError(f"cannot convert {quoted(quantity['unit'])} to {quoted(unit)}")


def validate(records: Iterable[Record]) -> list[Record]:
    """The `finding` records of `gaslib validate`."""
    from ._analysis.instances import Instances
    from ._reading.reader import read_quietly
    from ._rules.validator import Repeats, Validator

    with _batch(records) as (batch, options):
        instances = Instances(batch, lambda source: read_quietly(source, options))
        validator, repeats = Validator(options, instances), Repeats()
        found = [_raised(item) for source in batch for item in validator.findings(source)]
        return [finding for finding in found if not repeats.is_repeat(finding)]


def balance(
    records: Iterable[Record],
    *,
    basis: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
) -> list[Record]:
    """The `balance` records of `gaslib balance-check`. A net among the records is used."""
    from ._analysis.balance import BASES, Criteria, balances
    from ._analysis.instances import Instances

    if basis is not None and basis not in BASES:
        raise ValueError(f"basis must be one of {', '.join(BASES)}")
    criteria = Criteria(basis, None, rel_tol, abs_tol)
    with _batch(records) as (batch, options):
        instances = Instances(batch, lambda source: _records(source, options))
        reports: list[Record] = []
        for source in (source for source in batch if source.doc == "scn"):
            has_net = bool(instances.candidates(source.name))
            network = instances.sound_network(source.name) if has_net else None
            reports += balances(_records(source, options), network, criteria)
        return reports


def stats(records: Iterable[Record], *, by_id: bool = False) -> list[Record]:
    """The `topology` and `stat` records of `gaslib stats`."""
    from ._analysis.stats import Samples

    samples = Samples(by_id=by_id)
    with _batch(records) as (batch, options):
        nets = [net for source in batch for net in samples.add_file(_records(source, options))]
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
    from ._analysis.diff import Comparison, Tolerances
    from ._analysis.matching import compare, match, pack

    sides = []
    for records in (old, new):
        with _batch(records) as (batch, options):
            sides.append([d for s in batch for d in pack(_records(s, options), s.relative)])
    comparison = Comparison(Tolerances(rel_tol, abs_tol, tuple(ignore)))
    return [change for pair in match(*sides) for change in compare(*pair, comparison)]


@contextmanager
def _batch(records: Iterable[Record]) -> Iterator[tuple["Batch", "ReadOptions"]]:
    from ._inputs.batch import Batch
    from ._reading.jsonl import enveloped
    from ._reading.options import ReadOptions

    with closing(Batch(())) as batch:
        batch.add(enveloped(dict(r), "<records>", n) for n, r in enumerate(records, 1))
        yield batch, ReadOptions()


def _records(source: "Source", options: "ReadOptions") -> Iterator[Record]:
    from ._reading.reader import reading

    def tell(message: object) -> None:
        warnings.warn(str(_raised(message)), GaslibWarning, stacklevel=2)

    with reading(source, options, tell) as reader:
        yield from reader.records()


def _raised(item: Any) -> Any:
    if isinstance(item, GaslibError):
        raise item
    return item
