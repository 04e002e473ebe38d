"""Combined decisions: the joint settings that valves, control valves and stations may take."""

from dataclasses import dataclass
from typing import NamedTuple

from .elements import Located


@dataclass(frozen=True, slots=True, eq=False)
class Switch(Located):
    """What a decision demands of the arc with this id."""

    is_open: bool
    #: 1 for forward only, -1 for backward only, 0 for both.
    direction: int
    #: "active", "bypass", or None for either.
    mode: str | None
    configuration: str | None


@dataclass(frozen=True, slots=True, eq=False)
class Decision(Located):
    switches: tuple[Switch, ...]


class Threshold(NamedTuple):
    #: "min", "minEx", "max" or "maxEx"; those with Ex leave the value itself out.
    side: str
    temperature: float | None
    #: As YYYY-MM-DD.
    day: str | None

    def admits(self, temperature: float | None, day: str | None) -> bool | None:
        """None if that depends on what is not known."""
        orders: list[int | None] = []
        if self.temperature is not None:
            limit = self.temperature
            orders.append(
                None if temperature is None else (temperature > limit) - (temperature < limit)
            )
        if self.day is not None:
            orders.append(None if day is None else (day > self.day) - (day < self.day))
        inside = {"min": (0, 1), "minEx": (1,), "max": (-1, 0), "maxEx": (-1,)}[self.side]
        if any(order is not None and order not in inside for order in orders):
            return False
        return None if None in orders else True


@dataclass(frozen=True, slots=True, eq=False)
class DecisionGroup(Located):
    """Exactly one of its decisions holds."""

    decisions: tuple[Decision, ...]
    #: It applies within any of these spans; always, if there are none.
    validity: tuple[tuple[Threshold, ...], ...]

    def applies(self, temperature: float | None, day: str | None) -> bool | None:
        """None if that depends on what is not known."""
        spans = [{end.admits(temperature, day) for end in span} for span in self.validity]
        if not spans or any(span <= {True} for span in spans):
            return True
        return False if all(False in span for span in spans) else None
