"""Each arc's coefficients, for those who write their own model. All is in bar and 1000 m3/h."""

import math
from collections.abc import Iterator

from ..._data.records import Record
from ..._physics.problems.problem import Problem


def law_records(problem: Problem) -> Iterator[Record]:
    common = {"kind": "law", "file": problem.scenario.file, "scenario": problem.scenario.id}
    for name, model in problem.arcs.items():
        arc = model.arc
        numbers = dict[str, float]()
        for law in model.laws:
            numbers |= law.record()
        for side, node in (("from", arc.tail), ("to", arc.head)):
            numbers[f"{side}PressureMin"], numbers[f"{side}PressureMax"] = problem.z_ranges[node]
        record: Record = {**common, "id": name, "of": arc.kind, "from": arc.tail, "to": arc.head}
        record |= {key: value for key, value in numbers.items() if math.isfinite(value)}
        if model.is_switched:
            modes = (":".join(filter(None, (m.name, m.configuration))) for m in model.modes)
            record["modes"] = list(dict.fromkeys(modes))
        yield record
