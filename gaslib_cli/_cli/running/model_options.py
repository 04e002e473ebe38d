"""The options that to-model, verify, solve and simulate share."""

import functools
from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

from ..._physics.gases.gas import DENSITIES
from ..._physics.problems.problem import (
    BOUNDS,
    COMPRESSIBILITIES,
    COMPRESSORS,
    ENVELOPE,
    MAXIMIZED,
    MINIMIZED,
    OFFICIAL,
    PHYSICS,
    Assumptions,
    GivenAssumptions,
    objective_of,
)
from . import options

compressibility = click.option(
    "--compressibility",
    type=options.Choice(list(COMPRESSIBILITIES)),
    default=BOUNDS,
    help="Where z is taken for each pipe. bounds (default): at the middle of its pressure bounds, "
    "as solve does. local: at its mean pressure, as simulators do.",
)

physics = click.option(
    "--physics",
    type=options.Choice(list(PHYSICS)),
    default=OFFICIAL,
    help="official (default): one gas and fully rough flow, as in the official models. detailed: "
    "gases mix, and z and friction follow the state. Use it for hydrogen, low pressures and hills.",
)
sound_speed = click.option(
    "--sound-speed",
    metavar="SPEED",
    help="Such as 340m/s, for all pipes in the official physics. By default it follows from the "
    "gas, unless a schedule states it.",
)
limits = click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="[ID:]FIELD<=VALUE",
    help="A limit on a field of the state, with <= or >=, as in 'origin.elyser<=20%' or "
    "'booster:power<=5MW'. Without an id, the gas is checked at each exit that takes gas. solve "
    "takes only limits on the gas.",
)
modes = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="ID=MODE",
    callback=options.assignments,
    help="Fix the mode of an arc: closed, open, bypass or active. closed takes any arc out of "
    "service, a pipe too.",
)
margin = click.option(
    "--margin",
    metavar="PRESSURE",
    help="Keep every pressure so far inside its bounds, as in 2bar, or in the middle of a range "
    "that is too narrow.",
)
settings = options.together(
    click.option(
        "--set",
        "given",
        multiple=True,
        metavar="ID=VALUE",
        callback=options.assignments,
        help="VALUE is a mode (closed, open, bypass, non-return), the pressure of a node or the "
        "set point of an arc's outlet (70bar), a ratio (1.3), or a flow with its unit. closed "
        "takes any arc out of service. This overrides --settings.",
    ),
    click.option(
        "--settings",
        "settings_file",
        type=options.PATH,
        metavar="FILE",
        help="A table with the columns id and value, or a state whose modes and ratios are taken.",
    ),
)


def assumptions(function: Callable[..., None], compressors: str = ENVELOPE) -> Any:
    """They reach the command as its argument `assumptions`, which is a `GivenAssumptions`."""

    @click.option(
        "--compressors",
        type=options.Choice(list(COMPRESSORS)),
        default=compressors,
        help="How compressors are modelled. ideal: no limits. envelope: an outer approximation "
        f"of the diagram. diagram: the exact diagram. The default is {compressors}.",
    )
    @click.option(
        "--always-bypass",
        is_flag=True,
        help="Give every station and control valve a bypass, as the official models do.",
    )
    @click.option(
        "--density",
        type=options.Choice(list(DENSITIES)),
        default=DENSITIES[0],
        help="Where the density of the gas comes from. molar-mass (default): as in the official "
        "models. file: the normDensity of the sources.",
    )
    @click.option(
        "--ambient-temperature",
        metavar="TEMPERATURE",
        help="The temperature of the air round all drives, such as 25C or 298K. By default it is "
        "the scenario's, or else 15C.",
    )
    @click.option(
        "--speed-limit",
        metavar="SPEED",
        help="The speed limit of the pipes that have none in the files, such as 20m/s, or none. "
        "The default is 50m/s.",
    )
    @functools.wraps(function)
    def command(*args: Any, **arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in Assumptions._fields if name in arguments}
        source_of = click.get_current_context().get_parameter_source
        given = {n: value for n, value in values.items() if source_of(n) != ParameterSource.DEFAULT}
        function(*args, assumptions=GivenAssumptions(given, compressors), **arguments)

    return command


def objective(function: Callable[..., None]) -> Any:
    """It reaches the command as its argument `objective`, which is a name or None."""

    @click.option(
        "--minimize",
        type=options.Choice(list(MINIMIZED)),
        help="Look for the fewest running stations, the least power or fuel in kW, or the least "
        "total cut at the exits.",
    )
    @click.option(
        "--maximize",
        type=options.Choice(list(MAXIMIZED)),
        help="Look for the largest factor by which all nominated flows can be multiplied, or for "
        "the most that the nodes of --id can take or supply.",
    )
    @options.node_ids("With --maximize flow, an exit or an entry")
    @functools.wraps(function)
    def command(*args: Any, minimize: str | None, maximize: str | None, **arguments: Any) -> None:
        function(*args, objective=objective_of(minimize, maximize, arguments["ids"]), **arguments)

    return command
