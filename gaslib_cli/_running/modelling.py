"""The options that to-model, verify and solve share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from .._physics.gas import DENSITIES
from .._physics.problem import COMPRESSORS, ENVELOPE, Assumptions
from . import options


def assumptions(function: Callable[..., None]) -> Any:
    """They reach the command as its argument `assumptions`."""

    @click.option(
        "--compressors",
        type=options.Choice(list(COMPRESSORS)),
        default=ENVELOPE,
        help="A machine only raises the pressure, stays near its range (default), or within it.",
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
        help="From the molar mass, as the official models have it (default), or the normDensity.",
    )
    @functools.wraps(function)
    def command(
        *args: Any, compressors: str, always_bypass: bool, density: str, **own: Any
    ) -> None:
        function(*args, assumptions=Assumptions(compressors, always_bypass, density), **own)

    return command
