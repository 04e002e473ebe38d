"""Changing records, and writing them. The records that are passed in stay as they are."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from itertools import chain

from .._errors import GaslibError, Notice
from .._format.quantities import FLOW, LENGTH
from .._inputs.inputs import Inputs
from .._inputs.sniff import GASLIB_ENDINGS, JSON_ENDINGS
from .._inputs.source import xml_name
from .._instance.mixing import stated_gas
from .._instance.network import FLOW_UNIT
from .._loading.library import Library
from .._loading.relaxing import Relaxing
from .._loading.reshaping import Reshaping, with_samples
from .._loading.states import States
from .._records import Record
from .._records.blocks import expanded
from .._records.states import without_place
from .._reports.balance import Criteria
from .._transforms.convert import SYSTEMS, Converter, Targets
from .._transforms.sample import Sampling
from .._transforms.scale import SIDES, Scaler, Scaling
from .._transforms.simplify import kinds_to_open
from .._units.amounts import parse_amount
from .._writing.gaslib_xml import to_xml
from .._writing.json_lines import json_lines
from .._writing.sinks import StagedFile, path_below
from .sources import batch_of, tell


def convert(
    records: Iterable[Record],
    *,
    system: str | None = None,
    pressure: str | None = None,
    flow: str | None = None,
    length: str | None = None,
    temperature: str | None = None,
    power: str | None = None,
    fields: Mapping[str, str] | None = None,
    norm_density: float | None = None,
    calorific_value: float | None = None,
) -> Iterator[Record]:
    """The records in other units, as `gaslib convert-units` gives them."""
    if system is not None and system not in SYSTEMS:
        raise ValueError(f"system must be one of {', '.join(SYSTEMS)}")
    units = {
        "pressure": pressure,
        "flow": flow,
        "length": length,
        "temperature": temperature,
        "power": power,
    }
    targets = Targets(system, {name: unit for name, unit in units.items() if unit}, fields)
    gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)
    converter = Converter(targets, gas, lambda text: tell(Notice(text, text, label="note")))

    def converted() -> Iterator[Record]:
        with batch_of(records, takes_states=True) as (inputs, batch):
            library = Library(inputs, batch)
            for source in batch:
                if targets.lack_gas_data(gas):
                    yield from converter.with_gas(
                        inputs.items(source), library.network_for_gas(source)
                    )
                else:
                    yield from expanded(converter.stream(inputs.items(source)))

    return map(without_place, converted())


def scale(
    records: Iterable[Record],
    factor: float | None = None,
    *,
    total: float | str | None = None,
    ids: Iterable[str] = (),
    rebalance: str | None = None,
    new_id: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
) -> Iterator[Record]:
    """The records with more or less gas, as `gaslib scale` gives them."""
    if rebalance is not None and rebalance not in SIDES:
        raise ValueError(f"rebalance must be one of {', '.join(SIDES)}")
    if factor is not None and (total is not None or not 0 <= factor < float("inf")):
        raise ValueError("give either a total, or a finite factor of at least 0")
    amount = None if total is None else parse_amount(str(total), FLOW, FLOW_UNIT)
    criteria = Criteria(rel_tol=rel_tol, abs_tol=abs_tol)
    scaler = Scaler(
        Scaling(
            factor,
            amount,
            (ids,) if isinstance(ids, str) else tuple(ids),
            rebalance,
            criteria,
            new_id,
        ),
        lambda error: tell(Notice("past bounds", error.cause, error.file, error.line)),
    )

    def scaled() -> Iterator[Record]:
        with batch_of(records) as (inputs, batch):
            library = Library(inputs, batch)
            for source in batch:
                yield from scaler.with_net(inputs.items(source), library.network_for_gas(source))

    return scaled()


def relax(records: Iterable[Record], verdicts: Iterable[Record] = ()) -> Iterator[Record]:
    """The records with the limits of infeasible verdicts moved, as `gaslib relax` gives them."""
    with batch_of(chain(records, verdicts), takes_states=True) as (inputs, batch):
        library = Library(inputs, batch)
        relaxing = Relaxing(library, States(inputs, library.sources).verdicts, tell)
        for source in (each for each in batch if each.doc):
            yield from relaxing.transform(source, inputs.items(source))


def simplify(
    records: Iterable[Record],
    *,
    open_valves: bool = False,
    bypass_stations: bool = False,
    bypass_control_valves: bool = False,
) -> Iterator[Record]:
    """The records of a net and its other files, as `gaslib simplify` gives them."""
    kinds = kinds_to_open(open_valves, bypass_stations, bypass_control_valves)
    return _reshaped(records, lambda inputs, library: Reshaping.simplifying(inputs, library, kinds))


def split_pipes(records: Iterable[Record], max_length: float | str) -> Iterator[Record]:
    """As `gaslib split-pipes` gives them. `max_length` is in metres, or like "5km"."""
    value, unit = parse_amount(
        str(max_length), LENGTH, None if isinstance(max_length, str) else "m"
    )
    return _reshaped(records, lambda _, library: Reshaping.splitting(library, unit.to_si(value)))


def _reshaped(
    records: Iterable[Record], plan: Callable[[Inputs, Library], Reshaping]
) -> Iterator[Record]:
    with batch_of(records) as (inputs, batch):
        inputs.tell = _tell_unless_note
        reshaping = plan(inputs, Library(inputs, batch))
        for source in batch:
            yield from map(deepcopy, reshaping.transform(source, inputs.items(source)))


def _tell_unless_note(message: Notice | GaslibError) -> None:
    if getattr(message, "label", None) != "note":
        tell(message)


def sample(
    records: Iterable[Record], count: int = 1, *, spread: float = 0.1, seed: int = 0
) -> Iterator[Record]:
    """As `gaslib sample` gives them. The net must be among the records."""
    if count < 1 or not 0 <= spread <= 1:
        raise ValueError("count must be at least 1, and spread from 0 to 1")

    def drawn() -> Iterator[Record]:
        with batch_of(records) as (inputs, batch):
            for source in with_samples(
                inputs, Library(inputs, batch), count, Sampling(spread, seed)
            ):
                yield from map(deepcopy, inputs.records(source))

    return drawn()


def write(records: Iterable[Record], path: str | os.PathLike[str]) -> list[str]:
    """Writes all the files or none, and gives their paths.

    A path that ends in .jsonl gets JSON Lines, and one that ends in .net, .scn, .cs, .cdf or .xml
    one XML file. Any other is a directory, which gets an XML file for each file in the records.
    """
    path, staged = os.fspath(path), dict[str, StagedFile]()
    try:
        for target, chunks in _files(records, path):
            file = StagedFile(target, makes_directories=True)
            if staged.setdefault(file.target, file) is not file:
                raise GaslibError("the records of two files would both be written here", target)
            for chunk in chunks:
                file.write(chunk)
            file.close()
        for file in staged.values():
            file.commit()
    finally:
        for file in staged.values():
            file.discard()
    return [file.path for file in staged.values()]


def _files(records: Iterable[Record], path: str) -> Iterator[tuple[str, Iterable[bytes]]]:
    ending = os.path.splitext(path)[1].lower()
    if ending in JSON_ENDINGS:
        yield path, json_lines(records)
        return
    with batch_of(records) as (inputs, batch):
        for source in batch:
            if ending in GASLIB_ENDINGS and source.doc and ending != f".{source.doc}":
                raise GaslibError(
                    f"cannot hold the {source.doc} file {source.name}; name a directory", path
                )
            data = to_xml(
                inputs.items(source), lambda cause: tell(Notice("incomplete", cause, path))
            )
            yield (
                path if ending in (*GASLIB_ENDINGS, ".xml") else path_below(path, xml_name(source)),
                [data],
            )
