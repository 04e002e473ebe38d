"""A run over time: from the stationary start, step by step, to the findings and the verdict."""

import time as clocks
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

import numpy as np

from ..._data.records import Record
from ..._data.records.results import FAILED, FEASIBLE, VIOLATED
from ..._data.typed.typed_times import clock
from ..._errors import GaslibError, counted, listed
from ..._physics.at_state import at_state
from ..._physics.far_off import far_off
from ..._physics.laws.law import ArcState
from ..._physics.modes import CLOSED
from ..._physics.state import State
from ..simulating.equations import Array
from ..simulating.reduction import IllPosed
from ..simulating.settings import PRESSURE, RATIO, Setting, Settings
from ..simulating.simulator import Failure, Simulator, places_of
from ..simulating.unset_arcs import default_notes, next_setting, set_pressures, with_standby
from .cells import Cells
from .history import History, state_records
from .regime import Regime, Snapshot, reduced
from .run_setup import RunSetup
from .scheme import NoStep
from .timetable import Phase
from .watch import Watch

#: A step that does not converge is halved at most so often.
_MOST_CUTS = 10
#: In seconds. So long a step ends in a stationary state.
_FOR_EVER = 1e7
#: The numbers of the schedule are looked up for so many steps at once.
_BLOCK = 256


class TransientRun:
    def __init__(self, setup: RunSetup) -> None:
        self._setup, self._problem = setup, setup.problem
        self._network, self._notes = setup.problem.network, list(setup.notes)
        self._cells = Cells(setup.problem, setup.resolution.cell_length)
        self._history: History | None = None
        #: The set pressure and the present setting of each regulator that nobody operates.
        self._targets: dict[str, float] = {}
        self._automatic: dict[str, Setting] = {}
        self._place = {name: index for index, name in enumerate(self._network.arcs)}
        self._node = {name: index for index, name in enumerate(self._network.nodes)}

    def results(self) -> Iterator[Iterable[Record]]:
        """The state at each time that is written, and at last the findings and the verdict.

        A state must be taken before the next one is asked for. Raises IllPosed before the first.
        """
        started, failure = clocks.monotonic(), None
        try:
            with np.errstate(all="ignore"):
                self._start()
            self._require_sound_phases()
            yield self._state(0)
            yield from map(self._state, self._written_times())
        except Failure as error:
            failure = error
        findings = self._watch.findings() if self._history else []
        verdict = self._verdict(failure, findings)
        yield [*findings, verdict | {"seconds": round(clocks.monotonic() - started, 3)}]

    def _state(self, time: float) -> Iterator[Record]:
        now, watch = self._now, self._watch
        return state_records(self._problem, self._cells, time, now, watch.volumes(now), watch.modes)

    def _start(self) -> None:
        self._phase = phase = self._setup.timetable.phase_at(0)
        for attempt, settings in enumerate(self._setup.starts()):
            simulator = Simulator(settings)
            problem = simulator.with_outages(self._problem)
            supplies, notes = simulator.supplies(problem)
            try:
                prepared, found = simulator.solve(problem, supplies)
                break
            except IllPosed as error:
                if attempt:
                    raise self._at_row(error, phase) from None
        self._notes += [
            *notes,
            *default_notes(problem, settings, prepared.arcs, prepared.reduction),
        ]
        self._supplies, self._flows = supplies, found.flows
        self._targets = set_pressures(self._problem, self._setup.settings.arcs)
        self._automatic = {n: prepared.arcs[n] for n in self._targets if n not in settings.arcs}
        levels = {n: Setting(PRESSURE, p) for n, p in prepared.reduction.references.items()}
        # A pressure from a stored state is kept only where gas enters or leaves.
        entering = dict(zip(self._network.nodes, supplies + found.imbalances, strict=True))
        self._levels = {
            name: own
            for name, own in levels.items()
            if abs(entering[name]) > 1e-3 and self._network.nodes[name].kind != "innode"
        }
        closed = [name for name, own in prepared.arcs.items() if own.mode == CLOSED]
        moment = self._cells.moment(np.sqrt(found.squared_pressures), found.flows, closed)
        at_rest = self._settings(phase, 0, moment.nodes)
        at_rest = at_rest._replace(nodes=at_rest.nodes | levels)
        regime = Regime(self._problem, self._cells, phase, at_rest, supplies, found.flows)
        try:
            for _ in range(2):  # the cells have a stationary state that is a little different
                self._now = regime.step(moment, _FOR_EVER, phase.values([0])[0])
                moment = self._now.moment
        except NoStep:
            raise Failure("Newton's method found no state of the cells.", []) from None
        pressures = dict(zip(self._network.nodes, moment.nodes.tolist(), strict=True))
        state = State(pressures, dict(zip(self._place, found.flows.tolist(), strict=True)), {}, {})
        self._notes += far_off(self._problem, state)
        self._watch = Watch(at_state(self._problem, state, all_stations=True))
        self._watch.set_modes(regime.settings.arcs, self._now)
        self._watch.check(self._now, 0, 0)
        self._history = History(self._now)
        self._regime: Regime | None = (
            None if at_rest.nodes != self._settings(phase, 0, moment.nodes).nodes else regime
        )

    def _settings(self, phase: Phase, time: float, pressures: Array) -> Settings:
        own = self._setup.settings_at(phase, time)
        state = State(dict(zip(self._node, pressures.tolist(), strict=True)), {}, {}, {})
        return Settings(self._levels | own.nodes, self._automatic | own.arcs, state)

    def _at_row(self, error: GaslibError, phase: Phase, time: float = 0) -> IllPosed:
        return IllPosed(f"at {clock(time)}, {error.cause}", self._setup.timetable.file, phase.line)

    def _require_sound_phases(self) -> None:
        """Each set of modes is tried once. So is each row of ratios, which may clash in a loop."""
        timetable, until, known = self._setup.timetable, self._setup.resolution.until or 0, set()
        starts = [time for time in timetable.switches if time <= until]
        for start, end in zip(starts, [*starts[1:], np.nextafter(until, np.inf)], strict=True):
            phase = timetable.phase_at(start)
            ratios = [own for own in phase.stretches.values() if own.setting.kind == RATIO]
            rows = {t for own in ratios for t in own.times.tolist() if start < t < end}
            for time in (start, *sorted(rows)):
                modes = tuple((name, own.setting) for name, own in phase.stretches.items())
                if (key := (modes, tuple(own.at(time) for own in ratios))) in known:
                    continue
                known.add(key)
                try:
                    self._try(phase, time)
                except IllPosed as error:
                    raise self._at_row(error, phase, time) from None

    def _try(self, phase: Phase, time: float) -> None:
        settings = self._settings(phase, time, self._now.moment.nodes)
        automatic = {n: own for n, own in self._automatic.items() if n not in phase.stretches}

        def build() -> None:
            reduced(self._problem, self._cells, settings._replace(arcs=settings.arcs | automatic))

        with_standby(build, automatic, self._targets)

    def _written_times(self) -> Iterator[float]:
        timetable = self._setup.timetable
        stops = self._setup.resolution.stops(timetable.switches)
        for number, own in groupby(stops, lambda stop: bisect_right(timetable.switches, stop[0])):
            if number > 1:
                self._phase, self._regime = timetable.phase_at(timetable.switches[number - 1]), None
                self._automatic = {
                    n: each for n, each in self._automatic.items() if n not in self._phase.stretches
                }
            while block := list(islice(own, _BLOCK)):
                rows = self._phase.values([time for time, _ in block])
                for (time, is_written), values in zip(block, rows, strict=True):
                    self._advance(time, values, _MOST_CUTS)
                    if is_written:
                        yield time

    def _advance(self, time: float, values: Array, cuts: int) -> None:
        history = self._history
        assert history is not None
        seconds = round(time - history.time, 9)
        try:
            with np.errstate(all="ignore"):
                self._now = self._step(time, seconds, values)
        except NoStep as error:
            if not cuts:
                raise self._collapse(error.args[0]) from None
            middle = history.time + seconds / 2
            self._advance(middle, self._phase.values([middle])[0], cuts - 1)
            self._advance(time, values, cuts - 1)
            return
        except (Failure, IllPosed) as error:
            cause, names = error.args if isinstance(error, Failure) else (error.cause, [])
            raise Failure(f"At {clock(time)}, {cause}.", names) from None
        self._watch.check(self._now, time, seconds)
        history.add(self._now, time)

    def _step(self, time: float, seconds: float, values: Array) -> Snapshot:
        """A regulator with a pressureSet changes its mode until that agrees with its pressures."""
        before = self._now

        def build() -> Regime:
            settings = self._settings(self._phase, time, before.moment.nodes)
            return Regime(
                self._problem, self._cells, self._phase, settings, self._supplies, self._flows
            )

        for _ in range(2 * len(self._automatic) + 1):
            if self._regime is None:
                self._regime = with_standby(build, self._automatic, self._targets)
                self._watch.set_modes(self._regime.settings.arcs, before)
            after = self._regime.step(before.moment, seconds, values)
            if self._cells.is_choked(after.moment):
                raise NoStep(after.moment.ends)
            changes = dict(self._mode_changes(after))
            if not changes:
                return after
            self._automatic |= changes
            self._regime = None
        raise NoStep(None)

    def _mode_changes(self, snapshot: Snapshot) -> Iterator[tuple[str, Setting]]:
        for name, setting in self._automatic.items():
            arc, pressure = self._network.arcs[name], snapshot.moment.nodes.item
            ends = pressure(self._node[arc.tail]), pressure(self._node[arc.head])
            state = ArcState(*ends, snapshot.flows.item(0, self._place[name]))
            if new := next_setting(setting, self._targets[name], state):
                yield name, new

    def _collapse(self, ends: Array | None) -> Failure:
        assert self._history is not None
        when, moment = clock(self._history.time), self._now.moment
        lowest = self._cells.nodes[int(moment.nodes.argmin())]
        if ends is None or not ends.size:
            reason = f"At {when}, Newton's method found no solution, even with very short steps."
            return Failure(f"{reason} The pressure is lowest at {lowest}.", [lowest])
        arc = list(self._network.arcs.values())[self._cells.owners[ends.min(axis=0).argmin()]]
        node = min(arc.tail, arc.head, key=lambda name: moment.nodes[self._node[name]])
        return Failure(
            f"At {when}, the pressure collapses at {node}, in {arc.id}. Set a higher pressure or "
            "ratio upstream, or reduce the flow.",
            [node, arc.id],
        )

    def _verdict(self, failure: Failure | None, findings: list[Record]) -> Record:
        problem, setup, history = self._problem, self._setup, self._history
        status, reason, names = FEASIBLE, "The run meets all limits at every step.", []
        if failure:
            status, (reason, names) = FAILED, failure.args
            reason = reason if history else f"At 0:00, there is no stationary start. {reason}"
        elif findings:
            ids = listed(dict.fromkeys(finding["id"] for finding in findings))
            status = VIOLATED
            reason = (
                f"The run violates {counted(len(findings), 'limit')}, at {ids}; the first at "
                f"{clock(findings[0]['time'])}."
            )
        scenario = problem.scenario
        verdict = {"kind": "verdict", "file": scenario.file, "line": scenario.line}
        return verdict | {
            "scenario": scenario.id,
            "status": status,
            "reason": reason,
            "cause": places_of(self._network, names),
            "schedule": setup.schedule.file,
            **({"start": setup.schedule.start} if setup.schedule.start else {}),
            **(history.summary(self._cells.nodes) if history else {"time": 0}),
            "model": problem.assumptions.as_record() | setup.resolution.record(),
            "gas": problem.gas.record(),
            "notes": [*self._notes, *problem.notes_for(())],
        }
