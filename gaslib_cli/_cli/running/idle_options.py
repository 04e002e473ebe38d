"""Options that have no effect beside the others. None is ignored in silence."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import click

_Values = Mapping[str, Any]
#: The commands that do all their work in one process.
_ON_ONE_CORE = ("simulate", "transient", "plot", "to-graphml", "to-geojson", "from-csv")


def _is_no_map(values: _Values) -> bool:
    return bool(values["compressor"] or values["ids"])


def _lists_rules(values: _Values) -> bool:
    return bool(values.get("list_rules") or values.get("explain"))


#: The names of some options, when they are idle, and the rest of the sentence that says so.
_IDLE: list[tuple[str, Callable[[_Values], object], str]] = [
    ("reverse", lambda values: not values["sort"], "without --sort"),
    ("find_net", lambda values: values["net"], "beside --net"),
    ("config", lambda values: values["no_config"], "beside --no-config"),
    (
        "dry_run",
        lambda values: (
            not any(map(values.get, ("output", "out_dir", "in_place", "write_baseline", "resume")))
        ),
        "when no file is written",
    ),
    (
        "jobs",
        lambda values: values["command"] in _ON_ONE_CORE and values["jobs"] > 1,
        "here, as this command uses one core",
    ),
    ("jobs", lambda values: values.get("scheduler"), "beside --scheduler"),
    (
        "rel_tol abs_tol",
        lambda values: values["command"] == "scale" and not values["rebalance"],
        "without --rebalance",
    ),
    (
        "ids",
        lambda values: (
            values["command"] == "scale"
            and all(values[name] is None for name in ("factor", "total", "rebalance"))
        ),
        "without --factor, --total or --rebalance",
    ),
    (
        "open_valves bypass_stations bypass_control_valves",
        lambda values: values["passive"],
        "beside --passive, which includes it",
    ),
    (
        "compressibility",
        lambda values: values["physics"] == "detailed",
        "with --physics detailed, which takes z from the state",
    ),
    (
        "ambient_temperature",
        lambda values: values["compressors"] == "ideal",
        "with --compressors ideal",
    ),
    ("coordinates labels", _is_no_map, "beside --compressor or --id, as they draw no map"),
    (
        "select ignore per_path_ignore strict xsd baseline write_baseline pass_through dependents "
        "net find_net",
        _lists_rules,
        "beside --list-rules or --explain",
    ),
]


def idle_options(context: click.Context, given: Sequence[click.Parameter]) -> Iterator[str]:
    """One sentence for each. `given` has each option as often as it was typed."""
    values = {**context.params, "command": context.command.name}
    for option, count in Counter(given).items():
        if not isinstance(option, click.Option):
            continue
        flag = max(option.opts, key=len)
        if count > 1 and not (option.multiple or option.is_flag):
            yield f"{flag} takes one value, so only the last one counts"
        for names, is_idle, why in _IDLE:
            if option.name in names.split() and is_idle(values):
                yield f"{flag} has no effect {why}"
    if _lists_rules(values) and values["inputs"]:
        yield "no input is checked with --list-rules or --explain"
