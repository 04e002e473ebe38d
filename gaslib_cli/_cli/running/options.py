"""The options that commands share. Their values reach a command as the fields of `Shared`."""

import math
import os
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import click

from ..._data.format.quantities import CALORIFIC_VALUE, DENSITY, NAMED, Quantity
from ..._data.format.table import DOCUMENTS, all_elements
from ..._data.typed.numbers import DATE_ORDERS, DECIMAL_MARKS, read_number, read_seconds, seconds_of
from ..._errors import Notice, did_you_mean, printable, quoted
from ..._files.inputs.sniff import ARCHIVE_ENDINGS, GASLIB_ENDINGS
from ..._files.reading.decoding import checked_encoding
from .command import debug_option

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


# The options that commands share. Their values reach a command as the fields of `Shared`.

CI_FORMATS = ("github", "junit", "sarif")

Decorator = Callable[[Any], Any]
Completer = Callable[[click.Context, click.Parameter, str], list[str]]


def together(*decorators: Decorator) -> Decorator:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def completing(words: Callable[[], Iterable[str]]) -> Completer:
    """Also after a comma, as such options take lists."""

    def complete(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
        done, comma, last = typed.rpartition(",")
        return [done + comma + word for word in dict.fromkeys(words()) if word.startswith(last)]

    return complete


def completing_units(units_by_name: Callable[[], dict[str, Iterable[str]]]) -> Completer:
    def complete(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
        units = units_by_name()
        name, equals, _ = typed.partition("=")
        words = [f"{name}={u}" for u in units.get(name, ())] if equals else [f"{n}=" for n in units]
        return [word for word in words if word.startswith(typed)]

    return complete


def record_kinds() -> list[str]:
    kinds = [kind for d in DOCUMENTS.values() for kind in (d.header.name, *d.kinds)]
    return [*kinds, "entry", "exit"]


def field_names() -> list[str]:
    return [name for element in all_elements() for name in (element.name, *element.attributes)]


def field_units() -> dict[str, Iterable[str]]:
    return {element.name: element.quantity.units for element in all_elements() if element.quantity}


def comma_list(
    _context: click.Context, _parameter: click.Parameter, given: Iterable[str]
) -> list[str]:
    return [word.strip() for text in given for word in text.split(",") if word.strip()]


def assignments(
    _context: click.Context, parameter: click.Parameter, given: Iterable[str]
) -> dict[str, str]:
    pairs = [text.partition("=") for text in given]
    for name, _, value in pairs:
        if not value:
            raise click.BadParameter(f"{quoted(name)} is not of the form {parameter.metavar}")
    values = {name.strip(): value.strip() for name, _, value in pairs}
    for name, _, value in pairs:
        if values[name.strip()] == value.strip():
            continue
        if parameter.name == "settings":
            raise click.BadParameter(f"{quoted(name)} is set twice")
        cause = f"{parameter.opts[0]} names {quoted(name)} twice, so only the last one counts"
        click.echo(printable(f"gaslib: warning: {cause}"), err=True)
    return values


def parsed_by(parse: Callable[[str], Any]) -> Callable[..., Any]:
    """A callback for an option, from a function that raises ValueError."""

    def callback(_context: click.Context, _parameter: click.Parameter, text: str | None) -> Any:
        try:
            return None if text is None else parse(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


class Number(click.ParamType):  # type: ignore[type-arg]
    """Finite and not negative. click's own range lets NaN pass, which would pass every check."""

    name = "number"

    def __init__(
        self,
        quantity: Quantity | None = None,
        unit: str = "",
        *,
        may_be_zero: bool = True,
        may_be_infinite: bool = False,
    ) -> None:
        """With a `quantity`, or with the unit s, the number may have any unit, and is in `unit`."""
        self._quantity = quantity
        self._unit = unit
        self._may_be_zero = may_be_zero
        self._may_be_infinite = may_be_infinite

    def _read(self, text: str) -> float:
        from ..._data.typed.quantities import read_quantity

        if text.strip().lower() in ("inf", "infinity"):
            return math.inf
        if self._quantity:
            return read_quantity(text, self._quantity, self._unit, self._unit)
        return read_seconds(text, "" if ":" in text else "s") if self._unit else read_number(text)

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            number = self._read(value) if isinstance(value, str) else float(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if number == math.inf and self._may_be_infinite:
            return number
        if not 0 <= number < math.inf or not (number or self._may_be_zero):
            wanted = "a number of at least 0" if self._may_be_zero else "a positive number"
            self.fail(f"{quoted(value)} is not {wanted}", param, ctx)
        return number


class Choice(click.Choice):  # type: ignore[type-arg]
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value not in self.choices:
            hint = did_you_mean(value, self.choices)
            self.fail(f"{quoted(value)} is not one of {', '.join(self.choices)}{hint}", param, ctx)
        return value


# Whether a path can be read is found out by reading it, so that one bad file stops no batch.
PATH = click.Path(readable=False, allow_dash=True)

inputs = click.argument("inputs", nargs=-1, type=PATH, metavar="[INPUT]...")
output = click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="Write to FILE. It is replaced only when the output is complete.",
)


def out_dir(
    meaning: str = "Write the results as files in DIR, mirroring the tree of the inputs.",
) -> Decorator:
    directory = click.Path(file_okay=False, readable=False)
    return click.option("--out-dir", type=directory, metavar="DIR", help=meaning)


net = together(
    click.option("--net", type=PATH, metavar="FILE", help="The net that the inputs belong to."),
    click.option(
        "--find-net",
        is_flag=True,
        help="Also look for *.net files on disk, beside each input and then upwards.",
    ),
)
gas = together(
    click.option(
        "--norm-density",
        type=Number(DENSITY, "kg_per_m_cube", may_be_zero=False),
        help="Use this density, in kg per normal m3, for all gas.",
    ),
    click.option(
        "--calorific-value",
        type=Number(CALORIFIC_VALUE, "MJ_per_m_cube", may_be_zero=False),
        help="Use this calorific value, in MJ per normal m3, for all gas.",
    ),
)
tables = together(
    click.option(
        "--decimal",
        type=Choice(list(DECIMAL_MARKS)),
        help="The decimal mark of tables in which no number shows it, as with 41.000.",
    ),
    click.option(
        "--dates",
        type=Choice(list(DATE_ORDERS)),
        help="The order in the dates of tables in which no date shows it, as with 01/02/2030.",
    ),
)


def _renames(
    _context: click.Context, _parameter: click.Parameter, given: Iterable[str]
) -> dict[str, str]:
    renames: dict[str, str] = {}
    for text in given:
        old, equals, new = (part.strip() for part in text.rpartition("="))
        if not equals or renames.setdefault(old, new) != new:
            raise click.BadParameter(
                f"{quoted(old)} is renamed twice"
                if equals
                else f"{quoted(text)} is not of the form OLD=NEW"
            )
    return renames


of_net_tables = together(
    click.option(
        "--gas",
        metavar="GAS",
        shell_complete=completing(lambda: ("natural", "hydrogen", "biomethane")),
        help="Fill in the gas data that the sources lack: natural, hydrogen, biomethane, or a "
        "blend such as '10% hydrogen'. A column gas does that for single sources.",
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="OLD=NEW",
        callback=_renames,
        help="Read the heading OLD as NEW, which may have a unit. An empty NEW drops the column, "
        "and '*=' drops all that are unknown.",
    ),
    click.option(
        "--fill",
        multiple=True,
        metavar="FIELD=VALUE",
        callback=assignments,
        help="Use this value where a cell or a column is missing, as in pressureMax=70bar. Write "
        "KIND.FIELD for only one kind.",
    ),
    tables,
)
no_check = click.option(
    "--no-check",
    is_flag=True,
    help="With --in-place, write even if validate would find new errors, or the schemas would "
    "reject a file. This is for a change in several steps.",
)
scenario = click.option(
    "--scenario",
    multiple=True,
    metavar="NAME",
    callback=lambda _context, _parameter, given: list(dict.fromkeys(given)),
    help="Use only the scenario with this id or file name. Repeat the option for several.",
)
time = click.option(
    "--time",
    metavar="TIME",
    callback=parsed_by(seconds_of),
    help="Of a run over time, use the state at this time, such as 8h or 8:30.",
)
records_or_xml = together(
    click.option(
        "--format",
        "format_name",
        type=Choice(["jsonl", "xml"]),
        help="The default is XML with --out-dir, or if the -o file ends in .xml or as a GasLib "
        "file does. Otherwise it is records.",
    ),
    output,
)
rewriting = together(
    records_or_xml,
    out_dir(),
    click.option("--in-place", is_flag=True, help="Replace each input file with its result."),
)
common = together(
    click.option(
        "--exclude",
        multiple=True,
        metavar="GLOB",
        help="Do not read these files, directories or members of archives.",
    ),
    click.option("--dry-run", is_flag=True, help="Say which files would change, and write none."),
    click.option(
        "--default-unit",
        "default_units",
        multiple=True,
        metavar="QUANTITY=UNIT",
        callback=assignments,
        shell_complete=completing_units(lambda: {n: each.units for n, each in NAMED.items()}),
        help=f"The unit of values that have none. Quantities: {', '.join(NAMED)}.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        callback=parsed_by(checked_encoding),
        help="The encoding of the files that are not Unicode, such as cp1250. By default it is "
        "the declared one, or else it is guessed.",
    ),
    click.option(
        "--config",
        type=PATH,
        metavar="FILE",
        help="Read this config file. The default is the nearest gaslib.toml, .gaslib.toml or "
        "pyproject.toml.",
    ),
    click.option("--no-config", is_flag=True, help="Read no config file."),
    click.option(
        "-j",
        "--jobs",
        type=click.IntRange(0, 256),
        default=0,
        metavar="N",
        help="Use N processes. By default, a large batch uses all cores.",
    ),
    click.option(
        "-q", "--quiet", is_flag=True, help="Do not show warnings, the summary or progress."
    ),
    debug_option,
)


of_changes = together(net, rewriting, common)
of_exports = together(output, out_dir(), common)


def answer_units(where: str, default: str = "the unit that you wrote") -> Decorator:
    examples = {"pressure": "barg or MPa", "flow": "MW, kg/s or m3/h"}
    return together(
        *(
            click.option(
                f"--{name}",
                f"{name}_unit",
                metavar="UNIT",
                shell_complete=completing(NAMED[name].units.__iter__),
                help=f"The unit of each {name} in {where}, such as {units}. "
                f"The default is {default}.",
            )
            for name, units in examples.items()
        )
    )


def shows_all(meaning: str) -> Decorator:
    return click.option("--all", "shows_all", is_flag=True, help=f"In text output, {meaning}.")


all_findings = shows_all("show all findings, and not only the first three of each code")


def report(*more_formats: str) -> Decorator:
    choices = ["text", "jsonl", *more_formats]
    text = (
        "By default, the ending of the -o file decides, and then $GASLIB_FORMAT. Otherwise it is "
        "text on a terminal, and jsonl in a pipe."
    )
    return together(
        click.option("--format", "format_name", type=Choice(choices), help=text), output
    )


def node_ids(meaning: str) -> Decorator:
    text = f"{meaning}. Repeat the option, or list several with commas."
    return click.option(
        "--id", "ids", multiple=True, metavar="NODE", callback=comma_list, help=text
    )


def tolerances(relative: float, relative_to: str, absolute_in: str) -> Decorator:
    return together(
        click.option(
            "--rel-tol",
            type=Number(),
            default=relative,
            help=f"The tolerance, as a share of {relative_to}. The default is {relative:g}.",
        ),
        click.option(
            "--abs-tol",
            type=Number(),
            default=0,
            help=f"The tolerance in {absolute_in}. The default is 0.",
        ),
    )


def ranking(figures: Iterable[str], within: str = "") -> Decorator:
    return together(
        click.option(
            "--sort",
            type=Choice(list(figures)),
            metavar="FIGURE",
            help=f"Show the largest first{within}, by {', '.join(figures)}.",
        ),
        click.option("--reverse", is_flag=True, help="With --sort, show the smallest first."),
        click.option(
            "--top", type=click.IntRange(1), metavar="N", help=f"Show only the first N{within}."
        ),
    )
