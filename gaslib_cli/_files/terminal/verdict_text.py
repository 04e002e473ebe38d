"""One verdict as text."""

from ..._data.records import Record
from ..._data.records.results import FAILED, FEASIBLE, INFEASIBLE, UNDECIDED, VIOLATED
from .screen import Screen
from .state_text import TextUnits

_STYLES = {FEASIBLE: "green", INFEASIBLE: "bold red", UNDECIDED: "yellow"}
_STYLES |= {VIOLATED: "yellow", FAILED: "bold red"}


def show_verdict(screen: Screen, verdict: Record, prefix: str, units: TextUnits) -> None:
    """`prefix` is what the names of all files start with."""
    status = verdict["status"]
    name = verdict["scenario"]
    file = verdict["file"].removeprefix(prefix)
    scenario = "" if name in file else f"  {name}"
    physics = f"  {verdict['model']['physics']} physics"
    screen.line((status.ljust(10), _STYLES[status]), "  ", file, (scenario + physics, "dim"))
    has_imbalance = any(each["flow"]["value"] for each in verdict.get("imbalances", ()))
    has_more = has_imbalance or verdict.get("objective") or verdict.get("outsideDiagram")
    if status != FEASIBLE or has_more:
        screen.paragraph(units.sentence(verdict["reason"]), indent=2)
    for missed in verdict.get("missedSetPoints", ()):
        screen.paragraph(units.sentence(missed["reason"]), indent=2)
    for warning in verdict.get("warnings", ()):
        screen.paragraph(("warning: ", "yellow"), warning, indent=2)
