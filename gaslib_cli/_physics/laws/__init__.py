"""The laws that arcs obey, one class each. To add one, subclass `Law` and list it here."""

from .drag import Drag
from .equal_pressures import EqualPressures
from .flow_bounds import FlowBounds
from .friction import PipeFriction
from .law import Law
from .mode_law import ModeLaw
from .speed_limit import SpeedLimit

LAWS: list[type[Law]] = [FlowBounds, EqualPressures, ModeLaw, PipeFriction, Drag, SpeedLimit]
