"""The physical quantities of the format, and the units that its schemas allow for each."""

from typing import NamedTuple

VOLUME_FLOW, MASS_FLOW, POWER_FLOW = "volume flow", "mass flow", "power"
#: The three ways to state an amount of gas per time; gas data converts between them.
GAS_DIMENSIONS = (VOLUME_FLOW, MASS_FLOW, POWER_FLOW)


class Quantity(NamedTuple):
    #: Its name in options such as `--default-unit`.
    name: str
    dimension: str
    #: The first is the SI unit, or the only one that the schemas have.
    units: tuple[str, ...]
    is_difference: bool = False
    is_gas_stream: bool = False

    @property
    def dimensions(self) -> tuple[str, ...]:
        return GAS_DIMENSIONS if self.is_gas_stream else (self.dimension,)


_FLOW_UNITS = ("m_cube_per_s", "m_cube_per_hour", "1000m_cube_per_hour")
_POWER_UNITS = ("W", "mW", "kW", "MW")

PRESSURE = Quantity("pressure", "pressure", ("Pa", "bar", "barg"))
PRESSURE_DIFFERENCE = Quantity("pressure", "pressure", ("Pa", "bar"), is_difference=True)
FLOW = Quantity("flow", VOLUME_FLOW, _FLOW_UNITS, is_gas_stream=True)
OPERATING_FLOW = Quantity("operating-flow", VOLUME_FLOW, _FLOW_UNITS)
GAS_POWER = Quantity("power", POWER_FLOW, _POWER_UNITS, is_gas_stream=True)
POWER = Quantity("power", POWER_FLOW, _POWER_UNITS)
TEMPERATURE = Quantity("temperature", "temperature", ("K", "Celsius", "Fahrenheit"))
LENGTH = Quantity("length", "length", ("m", "mm", "cm", "km"))
VOLUME = Quantity("volume", "volume", ("m_cube", "mm_cube", "cm_cube", "km_cube"))
DENSITY = Quantity("density", "density", ("kg_per_m_cube",))
CALORIFIC_VALUE = Quantity("calorific-value", "calorific value", ("MJ_per_m_cube",))
MOLAR_MASS = Quantity("molar-mass", "molar mass", ("kg_per_kmol",))
HEAT_TRANSFER = Quantity("heat-transfer", "heat transfer", ("W_per_m_square_per_K",))
VELOCITY = Quantity("velocity", "velocity", ("m_per_s",))
COST = Quantity("cost", "cost", ("EUR", "MEUR"))
SPEED = Quantity("speed", "rotational speed", ("per_min",))
HEAD = Quantity("head", "specific energy", ("kJ_per_kg",))
TORQUE = Quantity("torque", "torque", ("kNm",))

#: Those that users name in options, by that name.
NAMED = {quantity.name: quantity for quantity in (PRESSURE, FLOW, LENGTH, TEMPERATURE, GAS_POWER)}
