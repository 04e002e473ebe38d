from .._records import Record
from .._records.verdicts import FEASIBLE, INFEASIBLE, UNDECIDED
from .screen import Screen

_STYLES = {FEASIBLE: "green", INFEASIBLE: "bold red", UNDECIDED: "yellow"}


def show_verdict(screen: Screen, verdict: Record, prefix: str) -> None:
    """`prefix` is what the names of all files start with."""
    status, file, name = (
        verdict["status"],
        verdict["file"].removeprefix(prefix),
        verdict["scenario"],
    )
    screen.line(
        (status.ljust(10), _STYLES[status]), "  ", file, (f"  {name}" * (name not in file), "dim")
    )
    if status != FEASIBLE:
        screen.paragraph(verdict["reason"], indent=2)
