"""The values of the options that commands share."""

import sys
from collections.abc import Mapping
from typing import NamedTuple

import click

STANDARD = "-"


class Shared(NamedTuple):
    inputs: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    default_units: Mapping[str, str] | None = None
    net: str | None = None
    find_net: bool = False
    format_name: str | None = None
    #: None for standard output.
    output: str | None = None
    out_dir: str | None = None
    in_place: bool = False
    dry_run: bool = False
    jobs: int = 0
    quiet: bool = False
    #: In seconds, the state that is wanted of a run over time.
    time: float | None = None
    decimal: str | None = None
    dates: str | None = None
    time_zone: str | None = None
    encoding: str | None = None
    #: The units that answers shall have.
    pressure_unit: str | None = None
    flow_unit: str | None = None
    config: str | None = None
    no_config: bool = False

    @property
    def names_net(self) -> bool:
        return bool(self.net or self.find_net)

    @property
    def answer_units(self) -> dict[str, str]:
        from ..._physics.states.answer_units import AnswerUnits

        return AnswerUnits.chosen(self.pressure_unit, self.flow_unit)

    @property
    def writes_files(self) -> bool:
        return bool(self.output or self.out_dir or self.in_place)

    def check(self) -> None:
        if sum(map(bool, (self.output, self.out_dir, self.in_place))) > 1:
            raise click.UsageError("give only one of -o, --out-dir and --in-place")
        if [*(self.inputs or [STANDARD]), self.net].count(STANDARD) > 1:
            raise click.UsageError("standard input can be read only once")
        if not self.inputs and (sys.stdin is None or sys.stdin.isatty()):
            raise click.UsageError("no input: name files, directories or archives, or pipe one in")
