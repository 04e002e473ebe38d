"""All rules, by category."""

from types import ModuleType

from ..._data.records import rules as structure
from ..._data.records.rules import Rule
from ..._physics.states import state_rules
from . import (
    machine_rules,
    plausibility,
    references,
    routing,
    scenario_rules,
    schemas,
    topology,
    usability,
    value_rules,
)

_MODULES: dict[str, tuple[ModuleType, ...]] = {
    "structure": (structure,),
    "references": (references,),
    "physics": (value_rules, machine_rules, plausibility, usability),
    "topology": (topology,),
    "scenarios": (scenario_rules,),
    "routing": (routing,),
    "schemas": (schemas,),
    "states": (state_rules,),
}

RULES: dict[str, Rule] = {}
#: By code. A rule belongs to the first of the modules above that names it.
CATEGORY: dict[str, str] = {}
for _category, _modules in _MODULES.items():
    for _value in (value for module in _modules for value in vars(module).values()):
        if isinstance(_value, Rule) and _value.code not in RULES:
            RULES[_value.code], CATEGORY[_value.code] = _value, _category
CATEGORIES = tuple(_MODULES)
