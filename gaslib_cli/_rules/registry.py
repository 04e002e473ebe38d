"""All rules, by category."""

from types import ModuleType

from .._records import rules as structure
from .._records.defects import Rule
from . import (
    machines,
    physics,
    plausibility,
    references,
    routing,
    scenarios,
    schemas,
    states,
    topology,
    usability,
)

_MODULES: dict[str, tuple[ModuleType, ...]] = {
    "structure": (structure,),
    "references": (references,),
    "physics": (physics, machines, plausibility, usability),
    "topology": (topology,),
    "scenarios": (scenarios,),
    "routing": (routing,),
    "schemas": (schemas,),
    "states": (states,),
}
RULES: dict[str, Rule] = {}
#: By code. A rule belongs to the first of the modules above that names it.
CATEGORY: dict[str, str] = {}
for _category, _modules in _MODULES.items():
    for _value in (value for module in _modules for value in vars(module).values()):
        if isinstance(_value, Rule) and _value.code not in RULES:
            RULES[_value.code], CATEGORY[_value.code] = _value, _category
CATEGORIES = tuple(_MODULES)
