"""The options that to-model, verify, solve, simulate and transient share."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import click
from click.core import ParameterSource

from ..._physics.gases.gas import MOLAR_MASS
from ..._physics.problems.assumptions import (
    ASSUMPTIONS,
    DETAILED_DEFAULTS,
    MAXIMIZED,
    MINIMIZED,
    Assumptions,
    Operation,
    objective_of,
)
from . import options
from .command import Shared
from .run import config_of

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


def _default(name: str, operation: Operation) -> str:
    """Return the sentence that tells the default, for those that depend on the physics."""
    detailed = DETAILED_DEFAULTS.get(name)
    official = operation.official_compressors if name == "compressors" else MOLAR_MASS
    if "physics" in operation.lacks or detailed == official:
        return f"The default is {official}."
    return f"The default is {detailed}, and {official} with --physics official."


def _option(name: str, operation: Operation) -> options.Decorator:
    assumption = ASSUMPTIONS[name]
    default = Assumptions._field_defaults[name]
    return click.option(
        assumption.option or f"--{name}".replace("_", "-"),
        name,
        type=options.Choice(list(assumption.choices)) if assumption.choices else None,
        metavar=assumption.metavar or None,
        is_flag=default is False,
        multiple=default == (),
        callback=options.assignments if name == "settings" else None,
        help=assumption.help.format(default=_default(name, operation)),
    )


def assumptions(operation: Operation) -> options.Decorator:
    """Add the options of the assumptions, which reach the command as one `GivenAssumptions`."""

    def decorate(function: Callable[..., None]) -> Any:
        @options.together(*(_option(name, operation) for name in operation.names))
        @functools.wraps(function)
        def command(shared: Shared, nodes: Mapping[str, Any] = {}, **arguments: Any) -> None:
            source_of = click.get_current_context().get_parameter_source
            values = {name: arguments.pop(name) for name in operation.names}
            typed = {n: v for n, v in values.items() if source_of(n) != ParameterSource.DEFAULT}
            preferred = None if "physics" in operation.lacks else config_of(shared).physics
            function(shared, assumptions=operation.given(typed, preferred, **nodes), **arguments)

        return command

    return decorate


def objective(function: Callable[..., None]) -> Any:
    """Add the options of the objective. `assumptions` must follow."""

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
        function(*args, objective=name, nodes=nodes, **arguments)

    return command
