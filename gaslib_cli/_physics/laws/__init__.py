"""The laws that arcs obey, one class each. To add one, subclass `Law` and list it here.

Start at `law`. Code outside this folder asks a law for a shortcut, and never for its class.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from ..._data.instance.network import Arc
from ..algebra.linear import Range
from ..devices.modes import Mode
from .detailed_friction import DetailedFriction
from .drag import Drag
from .friction import PipeFriction
from .law import ArcData, Conditions, Law
from .linear_laws import EqualPressures, FlowBounds, allowed_flows
from .mode_law import ModeLaw
from .quadratic import PipeSeries
from .speed_limit import SpeedLimit

LAWS: list[type[Law]] = [
    FlowBounds,
    EqualPressures,
    ModeLaw,
    PipeFriction,
    DetailedFriction,
    Drag,
    SpeedLimit,
]

_Role = TypeVar("_Role", bound=Law)


class ArcModel(NamedTuple):
    """An arc with its laws, and the flows and modes that it may have."""

    arc: Arc
    laws: tuple[Law, ...]
    flow: Range
    modes: tuple[Mode, ...]

    @classmethod
    def of(cls, data: ArcData) -> "ArcModel":
        laws = tuple(filter(None, (kind.for_arc(data) for kind in LAWS)))
        return cls(data.arc, laws, allowed_flows(data.arc, data.modes), data.modes)

    @property
    def is_switched(self) -> bool:
        return bool(self.modes and self.modes[0].name)

    @property
    def equation(self) -> Law | None:
        """The law that ties its flow to its pressures; None if it has no resistance."""
        laws = (law for law in self.laws if law.is_equation)
        return next((law for law in laws if law.derivative(1e3, 1e3, 1.0)[2]), None)

    @property
    def switching(self) -> ModeLaw | None:
        return self._law(ModeLaw)

    @property
    def speed_limit(self) -> SpeedLimit | None:
        return self._law(SpeedLimit)

    @property
    def series(self) -> PipeSeries | None:
        return self._law(PipeSeries)

    def _law(self, role: type[_Role]) -> _Role | None:
        for law in self.laws:
            if isinstance(law, role):
                return law
        return None

    def at_any_speed(self) -> "ArcModel":
        limit = self.speed_limit
        return self._replace(laws=tuple(law for law in self.laws if law is not limit))

    def under(self, conditions: Conditions) -> "ArcModel":
        return self.with_laws([law.under(conditions) for law in self.laws])

    def with_laws(self, laws: Iterable[Law | None]) -> "ArcModel":
        """Its modes get the machines of the new laws, and keep what has been narrowed."""
        model = ArcModel(self.arc, tuple(filter(None, laws)), self.flow, self.modes)
        law = model.switching if self.modes else None
        if law is None or not any(mode.machine_conditions for mode in self.modes):
            return model
        by_label = {mode.label: mode for mode in law.modes if mode.machine_conditions}
        modes = []
        for mode in self.modes:
            new = by_label.get(mode.label, mode) if mode.machine_conditions else mode
            flow = mode.flow & new.flow
            if not flow.is_empty:
                modes.append(new._replace(flow=flow, conditions=mode.conditions))
        return model._replace(modes=tuple(modes) or self.modes)

    def with_modes(self, modes: tuple[Mode, ...]) -> "ArcModel":
        laws = tuple(law.with_modes(modes) for law in self.laws)
        return ArcModel(self.arc, laws, allowed_flows(self.arc, modes), modes)
