"""The problem and the settings of a run, from a scenario, the user's settings and a schedule."""

from collections.abc import Iterator
from functools import partial

from ..._data.format.quantities import MASS_FLOW
from ..._data.instance.instance import network_of
from ..._data.instance.scenario import Scenario
from ..._data.instance.schedule import Schedule
from ..._errors import BadOptions, GaslibError
from ..._physics.blending import as_volume
from ..._physics.problem import Problem
from ..._physics.problem_builder import ProblemBuilder
from ..simulating.settings import PRESSURE, Setting, Settings
from .resolution import Resolution
from .timetable import Phase, Timetable


class RunSetup:
    def __init__(
        self,
        builder: ProblemBuilder,
        scenario: Scenario,
        settings: Settings,
        schedule: Schedule,
        resolution: Resolution,
    ) -> None:
        """Raises GaslibError and BadOptions."""
        network, self.schedule = network_of(builder.instance), schedule
        self.notes: list[str] = []
        # The supplies at the start decide the gas, and the gas what a mass flow is.
        first = Timetable(schedule, network, partial(settings.one, network)).phase_at(0)
        supplies = settings.overridden(network, first.settings(0)).supplies(network)
        self.problem = self._with_one_gas(builder.build(scenario, supplies))
        given = {
            name: self._in_pipes(own) for name, own in (settings.nodes | settings.arcs).items()
        }
        self.settings = settings.overridden(network, given)
        self.timetable = Timetable(
            schedule, network, lambda *cell: self._in_pipes(settings.one(network, *cell))
        )
        if resolution.until is None and not schedule.end:
            raise GaslibError(
                "the schedule ends at time 0; say how long to run with --until", schedule.file
            )
        self.resolution = resolution._replace(
            until=schedule.end if resolution.until is None else resolution.until,
            sound_speed=self._sound_speed(resolution),
        )
        if speed := self.resolution.sound_speed:
            arcs = {
                name: model._replace(laws=tuple(law.with_sound_speed(speed) for law in model.laws))
                for name, model in self.problem.arcs.items()
            }
            self.problem = self.problem._replace(arcs=arcs)
        if (gap := self.timetable.closest_rows) < resolution.step * (1 - 1e-9):
            self.notes.append(
                f"Some rows are only {gap:g} s apart, so steps of {resolution.step:g} s may miss "
                "what happens between them."
            )

    def _with_one_gas(self, problem: Problem) -> Problem:
        if problem.unlike_sources:
            self.notes.append(
                f"The gases of {' and '.join(problem.unlike_sources)} differ much, but a run over "
                "time has one mean gas."
            )
        feeds = problem.feeds and problem.feeds._replace(by_source={}, amounts={})
        return problem._replace(feeds=feeds, unlike_sources=())

    def _in_pipes(self, setting: Setting) -> Setting:
        """A mass flow is that mass in the pipes, whatever the normDensity of the sources is."""
        if setting.amount is None:
            return setting
        (dimension, amount), value = setting.amount, setting.value
        if self.problem.feeds:
            value = as_volume(amount, dimension, self.problem.feeds.mean)
        elif dimension == MASS_FLOW:
            value = amount / self.problem.gas.mass(1)
        return setting._replace(value=value, amount=None)

    def _sound_speed(self, resolution: Resolution) -> float | None:
        speed = resolution.sound_speed or self.schedule.sound_speed
        if speed is not None and not 50 <= speed <= 5000:
            raise GaslibError(f"no gas has a speed of sound of {speed:g} m/s")
        if self.problem.feeds is None or speed is None:
            return speed
        if resolution.sound_speed:
            raise BadOptions("with the detailed physics the gas decides `sound_speed`")
        self.notes.append("The detailed physics does not use the speed of sound of the schedule.")
        return None

    def settings_at(self, phase: Phase, time: float) -> Settings:
        return self.settings.overridden(self.problem.network, phase.settings(time))

    def starts(self) -> Iterator[Settings]:
        """To try in turn. If the schedule has only flows, a set pressure gives the first level."""
        own = self.settings_at(self.timetable.phase_at(0), 0)
        yield own
        levels = {n: each for n, each in self.settings.nodes.items() if each.kind == PRESSURE}
        yield own._replace(nodes=own.nodes | levels)
