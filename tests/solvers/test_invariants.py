"""What must hold in any result, by the records alone, on random nets with random settings.

GASLIB_KNOWN_NETS sets how many nets each test takes, for a longer run.
"""

import random
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

import gaslib_cli

from helpers import THOUSANDS, gaslib, scenario, write
from nets import arc, net, node
from seeded import batches

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
PHYSICS = "detailed", "official"
DEVICES = "controlValve", "compressorStation"
FREE = {"pressureDifferentialMin": None, "pressureDifferentialMax": None}


class RandomNet:
    """A tree with more arcs, a storage at times, and every kind of device. It writes small/."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.physics = PHYSICS[seed % 2]
        count = rng.randint(3, 8)
        kinds = ["source", *rng.choices(["source", "sink", "innode"], [1, 3, 3], k=count - 2)]
        self.nodes = {f"n{i}": kind for i, kind in enumerate([*kinds, "sink"])}
        ends = [(rng.randrange(i), i) for i in range(1, count)]
        ends += [rng.sample(range(count), 2) for _ in range(rng.randint(0, 2))]
        self.arcs, self.set_pressures, arcs = {}, {}, []
        for number, (tail, head) in enumerate(ends):
            name = f"a{number}"
            kind, more = self._arc(name)
            self.arcs[name] = kind, f"n{tail}", f"n{head}"
            arcs.append(arc(kind, name, f"n{tail}", f"n{head}", **more))
        nodes = [
            node(
                kind,
                name,
                rng.choice([2, 2, 15]),
                70,
                **{"flowMin": -50} if kind == "source" else {},
            )
            for name, kind in self.nodes.items()
        ]
        net(nodes, arcs)
        self.flows = {n: rng.choice([0, 10, 30]) for n, k in self.nodes.items() if k == "sink"}
        demand = sum(self.flows.values())
        for name in self.of_kind("source")[1:]:
            self.flows[name] = rng.choice([0, -10, demand / 4])
        self.flows["n0"] = demand - sum(self.flows[name] for name in self.of_kind("source")[1:])
        self.nominate(self.flows)

    def _arc(self, name):
        rng = self.rng
        kind = rng.choice(["pipe"] * 7 + ["shortPipe", "resistor", "valve", *DEVICES, "automatic"])
        losses = rng.choice([{}, {"pressureLossIn": 0.5}])
        if kind == "automatic":
            self.set_pressures[name] = rng.choice([20, 35, 55])
            return "controlValve", FREE | losses | {"pressureSet": self.set_pressures[name]}
        more = {
            "pipe": {"length": rng.choice([5, 30]), "diameter": rng.choice([250, 400])},
            "resistor": {"dragFactor": 400, "diameter": 700},
            "controlValve": losses | {"bypass": rng.random() < 0.5},
            "compressorStation": {"bypass": rng.random() < 0.5},
        }
        return kind, more.get(kind, {})

    def of_kind(self, wanted):
        return [name for name, kind in self.nodes.items() if kind == wanted]

    def nominate(self, flows):
        entries, exits = ({n: flows[n] for n in self.of_kind(kind)} for kind in ("source", "sink"))
        scenario("small/s.scn", entries=entries, exits=exits)

    def settings(self):
        rng = self.rng
        settings = {rng.choice(["n0", "n0", *self.nodes]): f"{rng.choice([30, 50, 65])}bar"}
        if rng.random() < 0.3:
            settings.setdefault(
                rng.choice(list(self.nodes)), rng.choice(["200MW", "2kg/s", "40barg"])
            )
        for name, (kind, _, _) in self.arcs.items():
            choices = [None] * 12 + ["closed"]
            if kind == "valve":
                choices = [None, "open", "closed", "non-return"]
            elif kind in DEVICES:
                ratio = "0.8" if kind == "controlValve" else "1.2"
                choices = [None] * 4 + ["25bar", "45bar", "60bar", ratio, "non-return", "closed"]
                choices.append(f"10 {THOUSANDS}")
            if value := rng.choice(choices):
                settings[name] = value
        return settings

    def run(self, command, *options):
        return gaslib(command, "small", "--physics", self.physics, *options, code=None)


def as_options(settings):
    return [f"--set={name}={value}" for name, value in settings.items()]


def number(record, field):
    return (record.get(field) or {"value": 0})["value"]


def by_time(records):
    states = defaultdict(dict)
    for record in (each for each in records if each["kind"] == "state"):
        states[record.get("time")][record["id"]] = record
    return list(states.values())


def check_devices(drawn, settings, state):
    for name, (kind, tail, head) in drawn.arcs.items():
        setting = settings.get(name, "")
        flow = number(state[name], "flow")
        inlet, outlet = (number(state[end], "pressure") for end in (tail, head))
        target = float(setting[:-3]) if setting.endswith("bar") else None
        if not setting:
            target = drawn.set_pressures.get(name)
        if target or setting == "non-return":
            assert flow > -2e-3, name
            assert flow < 2e-3 or (target and kind != "controlValve") or outlet < inlet + 2e-3, name
        if target and flow > 2e-3:
            assert (outlet - target) * (1 if kind == "controlValve" else -1) < 2e-3, name


def check_findings(drawn, settings, records):
    """A device's own mode is no violation. Its stated limits on pressure may be."""
    for finding in (each for each in records if each.get("code") == "arc-mode"):
        value = settings.get(finding["id"], "")
        if not value or value.endswith("bar") or value == "non-return":
            assert "pressureInMin" in finding["message"], finding


@batches(25, 600)
def test_a_simulation_is_sound_and_its_text_says_what_its_records_say(seeds):
    statuses = Counter()
    for seed in seeds:
        drawn = RandomNet(seed)
        settings = drawn.settings()
        print(seed, settings)
        verdict, *records = drawn.run("simulate", *as_options(settings)).records
        statuses[verdict.get("status")] += 1
        if verdict.get("status") in (None, "failed"):
            continue
        (state,) = by_time(records)
        check_devices(drawn, settings, state)
        check_findings(drawn, settings, records)
        unset = [name for name in drawn.of_kind("innode") if settings.get(name, "bar")[-1] in "rg"]
        if any(abs(number(state[name], "flow")) > 2e-3 for name in unset):
            assert verdict["status"] == "violated"
        text = drawn.run("simulate", "-q", "--format=text", *as_options(settings)).out
        text = " ".join(text.split())
        for each in verdict["imbalances"]:
            assert abs(number(each, "flow")) < 1e-3 or f"pressure, {each['id']} " in text
        for note in verdict["notes"]:
            assert "does not hold its set point" not in note or note in text
    assert statuses["feasible"] > len(seeds) / 8


@batches(20, 400)
def test_the_linepack_changes_by_what_the_sources_and_sinks_give_and_take(seeds):
    runs = 0
    for seed in seeds:
        drawn = RandomNet(seed)
        settings = drawn.settings()
        print(seed, settings)
        sink = drawn.of_kind("sink")[-1]
        flow = drawn.flows[sink]
        write("day.csv", f"time,{sink} [{THOUSANDS}]\n0,{flow}\n10min,{flow + 8}\n30min,2\n")
        options = "--schedule=day.csv", "--step=3min", "--every=3min", *as_options(settings)
        records = drawn.run("transient", *options).records
        if records[-1].get("status") in (None, "failed"):
            continue
        runs += 1
        check_findings(drawn, settings, records)
        for before, after in pairwise(by_time(records)):
            check_devices(drawn, settings, after)
            given, taken = (
                sum(number(after[name], "flow") for name in drawn.of_kind(kind))
                for kind in ("source", "sink")
            )
            old, new = (
                sum(number(r, "linepack") for r in each.values()) for each in (before, after)
            )
            assert new - old == pytest.approx((given - taken) * 1000 / 20, abs=1e-5 * old + 0.1)
    assert runs > len(seeds) / 5


@batches(10, 200)
def test_a_plan_obeys_its_regulators_and_can_be_replayed(seeds):
    plans = 0
    for seed in seeds:
        drawn = RandomNet(seed)
        print(seed)
        solved = drawn.run("solve", "--states", "--time-limit=inf")
        if solved.code:
            continue
        plans += 1
        (plan,) = by_time(solved.records)
        check_devices(drawn, {}, plan)
        replayed = drawn.run("simulate", "--settings", write("plan.jsonl", solved.data)).records
        check_findings(drawn, {}, replayed)
        (state,) = by_time(replayed)
        for name in (name for name, flow in drawn.flows.items() if flow):
            for field in ("pressure", "flow"):
                assert number(state[name], field) == pytest.approx(
                    number(plan[name], field), abs=0.02
                )
    assert plans > len(seeds) / 3


@batches(5, 120)
def test_a_capacity_is_the_most_that_solve_accepts(seeds):
    capacities = 0
    for seed in seeds:
        drawn = RandomNet(seed)
        print(seed)
        sink = drawn.of_kind("sink")[-1]
        question = "--maximize=flow", f"--id={sink}", "--balance-with=n0", "--time-limit=inf"
        solved = drawn.run("solve", "--states", *question)
        verdict = solved.records[0]
        objective = verdict["objective"]
        if verdict["status"] == "feasible":
            assert objective["value"] >= drawn.flows[sink] * 0.999
        if objective["value"] is None:
            continue
        capacities += 1
        (state,) = by_time(solved.records)
        check_binding(objective["binding"], state)
        if abs(objective["value"] - drawn.flows[sink]) > 0.01:
            assert [each["id"] for each in objective["followers"]] == ["n0"]
            assert "For that, n0 has" in verdict["reason"]

        def status_at(value, drawn=drawn, sink=sink):
            more = value - drawn.flows[sink]
            drawn.nominate(drawn.flows | {sink: value, "n0": drawn.flows["n0"] + more})
            return drawn.run("solve", "--status-only", "--time-limit=inf").records[0]["status"]

        assert status_at(objective["value"]) == "feasible"
        if objective["bound"] is not None:
            assert status_at(objective["bound"] * 1.001 + 0.01) != "feasible"
    assert capacities > len(seeds) / 3


def check_binding(limits, state):
    nodes = gaslib_cli.load("small").nodes
    for limit in (each for each in limits if each["id"] in nodes):
        of, record = nodes[limit["id"]], state[limit["id"]]
        field, bound = {
            "pressureMin": ("pressure", of.pressure_min / 1e5),
            "pressureMax": ("pressure", of.pressure_max / 1e5),
            "flowMax": ("flow", of.flow_max * 3.6),
        }[limit["field"]]
        # Near a low pressure, a thousandth more flow moves it far.
        assert number(record, field) == pytest.approx(bound, rel=0.01, abs=0.3), limit
