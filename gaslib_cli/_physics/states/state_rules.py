"""The findings of verify. Their checks are in `checks`, which validate need not load."""

from ..._data.records.rules import ERROR, Rule
from ..problems.field_limits import LIMIT_CODE

INCOMPLETE_STATE = Rule(
    "incomplete-state",
    ERROR,
    "A state lacks a pressure or a flow, or belongs to another net.",
    "Every node needs a pressure and every arc a flow. Of a partial state, verify checks the laws "
    "and bounds whose values it has.",
)
PRESSURE_BOUND = Rule(
    "pressure-bound",
    ERROR,
    "A node's pressure is outside its bounds.",
    "`gaslib bounds` shows these bounds. The residual is in bar.",
)
FLOW_BALANCE = Rule(
    "flow-balance",
    ERROR,
    "The flows at a node do not add up to what is nominated there.",
    "The flow that leaves a node through its arcs must equal its supply, which is negative at an "
    "exit. Nominations are rounded, so an entry or exit may differ by a further 1e-6 of the total "
    "supply.",
)
FLOW_BOUND = Rule(
    "flow-bound",
    ERROR,
    "An arc's flow is outside its bounds.",
    "They are flowMin and flowMax, and at a station what its machines can take. A closed arc has "
    "no flow, whatever its flowMin.",
)
PIPE_LAW = Rule(
    "pipe-law",
    ERROR,
    "A pipe's pressures do not fit its flow.",
    "The residual of the law is divided by the sum of the two pressures. It is then about the "
    "error in one of the pressures, in bar.",
)
RESISTOR_LAW = Rule(
    "resistor-law",
    ERROR,
    "A resistor's loss of pressure does not fit its flow.",
    "The loss is in the direction of the flow. The residual is in bar.",
)
SPEED_LIMIT = Rule(
    "speed-limit",
    ERROR,
    "Gas moves too fast at an end of an arc.",
    "The limit is the pipe's speedLimit, else the net's, else 50 m/s; operatingVolumeFlowMin and "
    "operatingVolumeFlowMax count too. The residual is the flow at operating conditions.",
)
ARC_MODE = Rule(
    "arc-mode",
    ERROR,
    "A short pipe, valve, control valve or station fits none of its modes.",
    "If the state gives a mode, it must be that one. Otherwise the finding is about the mode that"
    " comes closest.",
)
MACHINE_RANGE = Rule(
    "machine-range",
    ERROR,
    "A station's machines cannot do what the state asks of them.",
    "verify searches for pressures between the stages, and for a split of the flow among parallel "
    "machines. The residual is about the flow that the best choice cannot carry.",
)
BROKEN_DECISION = Rule(
    "broken-decision",
    ERROR,
    "No decision of a group holds.",
    "The message names the decision that comes closest, and the arcs at which it fails.",
)


LIMIT = Rule(
    LIMIT_CODE,
    ERROR,
    "A field of a state breaks a limit that --limit has set.",
    "The residual is in the unit in which states have that field.",
)
