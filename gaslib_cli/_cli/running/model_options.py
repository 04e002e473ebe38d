"""The options that to-model, verify, solve and simulate share."""

import functools
from collections.abc import Callable
from typing import Any

import click
from click.core import ParameterSource

from ..._physics.gases.gas import DENSITIES, FILE, MOLAR_MASS
from ..._physics.problems.problem import (
    COMPRESSIBILITIES,
    COMPRESSORS,
    DIAGRAM,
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
from .run import config_of
from .shared import Shared

compressibility = click.option(
    "--compressibility",
    type=options.Choice(list(COMPRESSIBILITIES)),
    help="Where the official physics takes z for each pipe. bounds (default): at the middle of its "
    "pressure bounds. local: at its mean pressure. This option chooses that physics.",
)

physics = click.option(
    "--physics",
    type=options.Choice(list(PHYSICS)),
    help="detailed (default): gases mix, and z and friction follow the state. official: the model "
    "of the literature, with one gas, z from the bounds, and fully rough flow. $GASLIB_PHYSICS and "
    "the config can set another default.",
)
sound_speed = click.option(
    "--sound-speed",
    metavar="SPEED",
    help="Such as 340m/s, for all pipes. This option chooses the official physics. By default it "
    "follows from the gas, unless a schedule states it for that physics.",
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


def assumptions(
    function: Callable[..., None], compressors: str = ENVELOPE, *, is_official: bool = False
) -> Any:
    """They reach the command as its argument `assumptions`, which is a `GivenAssumptions`.

    `compressors` is its default with the official physics. If it `is_official`, it has no other.
    """

    def default(detailed: str, official: str) -> str:
        if is_official or detailed == official:
            return f"The default is {official}."
        return f"The default is {detailed}, and {official} with --physics official."

    @click.option(
        "--compressors",
        type=options.Choice(list(COMPRESSORS)),
        help="How compressors are modelled. ideal: no limits. envelope: an outer approximation "
        f"of the diagram. diagram: the exact diagram. {default(DIAGRAM, compressors)}",
    )
    @click.option(
        "--always-bypass",
        is_flag=True,
        help="Give every station and control valve a bypass, as the official models do.",
    )
    @click.option(
        "--density",
        type=options.Choice(list(DENSITIES)),
        help="Where the density of the gas comes from. file: the normDensity of the sources. "
        f"molar-mass: it is computed, as in the official models. {default(FILE, MOLAR_MASS)}",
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
    def command(shared: Shared, **arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in Assumptions._fields if name in arguments}
        source_of = click.get_current_context().get_parameter_source
        given = {n: value for n, value in values.items() if source_of(n) != ParameterSource.DEFAULT}
        if is_official:
            chosen = GivenAssumptions(given, compressors).with_physics(OFFICIAL)
        else:
            chosen = GivenAssumptions(given, compressors, config_of(shared).physics)
        function(shared, assumptions=chosen, **arguments)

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
    @options.node_ids(
        "With --maximize flow, an exit or an entry. With --minimize curtailment, an exit that may "
        "be cut"
    )
    @click.option(
        "--balance-with",
        multiple=True,
        metavar="NODE",
        callback=options.comma_list,
        help="With --maximize flow, a node that supplies or takes the extra gas. You can repeat "
        "it. By default the nodes with open flows do, or else the other side in proportion.",
    )
    @functools.wraps(function)
    def command(*args: Any, minimize: str | None, maximize: str | None, **arguments: Any) -> None:
        given = arguments.pop("ids"), arguments.pop("balance_with")
        name, nodes = objective_of(minimize, maximize, *given)
        function(*args, objective=name, **arguments, **nodes)

    return command
