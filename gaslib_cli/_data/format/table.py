"""Which elements exist, with their attributes, quantity, default unit and multiplicity.

Reading, validating, converting and writing all follow this table. It says what the official
schemas say.
"""

from collections.abc import Iterable

from . import quantities as q
from .grammar import (
    BOOLEAN,
    CHOICE,
    DATE,
    DECIMAL,
    DOUBLE,
    ID,
    INTEGER,
    NAME,
    SHORT_ID,
    TEXT,
    Attribute,
    Child,
    DocumentType,
    Either,
    Element,
    Members,
    Slot,
    all_or_none,
    each,
    many,
    optional,
)

FRAMEWORK_NAMESPACE = "http://gaslib.zib.de/Framework"
XSI_NAMESPACE = "http://www.w3.org/2001/XMLSchema-instance"

_TEXT = Attribute(TEXT)
_NAME = Attribute(NAME, required=True)
_ID = Attribute(ID, required=True)
_SHORT_ID = Attribute(SHORT_ID, required=True)
_VALUE = Attribute(DOUBLE, required=True)
_COUNT = Attribute(INTEGER, required=True)
_BLANK = Attribute(TEXT, default="")
_COORDINATE = Attribute(DECIMAL, default=0)
_OFF = Attribute(BOOLEAN, default=False)
_ON = Attribute(BOOLEAN, default=True)


def _choice(*choices: str, required: bool = False) -> Attribute:
    return Attribute(CHOICE, required, choices=choices)


def _measured(
    name: str,
    quantity: q.Quantity,
    default: str = "",
    usual: str = "",
    *,
    bound: bool = False,
    free: bool = False,
    content: Iterable[Slot] = (),
) -> Element:
    default = default or quantity.units[0]
    attributes = {"bound": _choice("lower", "upper", "both", required=True)} if bound else {}
    attributes |= {"value": _VALUE, "unit": Attribute(NAME)}
    usual = usual or default
    return Element(
        name,
        attributes,
        content,
        quantity=quantity,
        default_unit=default,
        usual_unit=usual,
        has_free_unit=free,
    )


def _number(name: str, content: Iterable[Slot] = ()) -> Element:
    return Element(name, {"value": _VALUE}, content)


def _valued(name: str, kind: str) -> Element:
    return Element(name, {"value": Attribute(kind, required=True)})


def _pressure(name: str) -> Element:
    return _measured(name, q.PRESSURE, "barg", "bar")


def _difference(name: str) -> Element:
    return _measured(name, q.PRESSURE_DIFFERENCE, "bar")


def _temperature(name: str, content: Iterable[Slot] = ()) -> Element:
    return _measured(name, q.TEMPERATURE, "K", "Celsius", content=content)


def _millimetres(name: str) -> Element:
    return _measured(name, q.LENGTH, "m", "mm")


def _flow_limits(prefix: str, quantity: q.Quantity) -> list[Element]:
    return [_measured(prefix + end, quantity, "1000m_cube_per_hour") for end in ("Min", "Max")]


def _by_name(*elements: Element) -> dict[str, Element]:
    return {element.name: element for element in elements}


# net

COORDINATES = {
    "schematic": ("x", "y"),
    "wgs84": ("geoWGS84Long", "geoWGS84Lat"),
    "gaussKrueger": ("geoGKRight", "geoGKUp"),
}
_GEO = dict.fromkeys(("geoGKRight", "geoGKUp", "geoWGS84Long", "geoWGS84Lat"), _COORDINATE)
_FLOW_LIMITS = _flow_limits("flow", q.FLOW)
_GAS = [
    _temperature("gasTemperature"),
    _measured("calorificValue", q.CALORIFIC_VALUE),
    _measured("normDensity", q.DENSITY),
    *(_number(f"coefficient-{letter}-heatCapacity") for letter in "ABC"),
    _measured("molarMass", q.MOLAR_MASS),
    _pressure("pseudocriticalPressure"),
    _measured("pseudocriticalTemperature", q.TEMPERATURE),
]
GAS_FIELDS = frozenset(element.name for element in _GAS)


def _node(name: str, *more: Element) -> Element:
    attributes = {"id": _ID, "alias": _BLANK, "x": _COORDINATE, "y": _COORDINATE} | _GEO
    common = _measured("height", q.LENGTH), _pressure("pressureMin"), _pressure("pressureMax")
    return Element(name, attributes, each(*common, *more))


def _arc(name: str, *more: Slot, **more_attributes: Attribute) -> Element:
    attributes = {"id": _ID, "from": _NAME, "to": _NAME, "alias": _BLANK} | more_attributes
    operating = optional(*_flow_limits("operatingVolumeFlow", q.OPERATING_FLOW))
    return Element(name, attributes, [*each(*_FLOW_LIMITS), *operating, *more])


def _resistance(side: str = "") -> Either:
    drag = each(_number("dragFactor" + side), _millimetres("diameter" + side))
    return Either(drag, each(_difference("pressureLoss" + side)))


_PIPE = [
    *each(_measured("length", q.LENGTH, "m", "km")),
    *each(_millimetres("diameter"), _millimetres("roughness")),
    *optional(_pressure("pressureMax")),
    *each(_measured("heatTransferCoefficient", q.HEAT_TRANSFER)),
    *optional(_measured("speedLimit", q.VELOCITY)),
    *optional(Element("path", content=[many(Element("node", _GEO), required=True)])),
]
_PARTIAL_PIPE = Element(
    "partialPipe",
    content=[
        *each(_millimetres("diameter"), _measured("costCoefficient", q.COST, "MEUR")),
        *optional(Element("comment", text=_TEXT)),
    ],
)
_STATION_PRESSURES = each(_pressure("pressureInMin"), _pressure("pressureOutMax"))

NODES = _by_name(
    _node("source", *_FLOW_LIMITS, *_GAS), _node("sink", *_FLOW_LIMITS), _node("innode")
)
ARCS = _by_name(
    _arc("pipe", *_PIPE),
    _arc("shortPipe"),
    _arc("resistor", _resistance()),
    _arc("valve", Child(_difference("pressureDifferentialMax"))),
    _arc(
        "controlValve",
        Either(
            each(_difference("pressureDifferentialMin"), _difference("pressureDifferentialMax")),
            each(_pressure("pressureSet")),
        ),
        *_STATION_PRESSURES,
        _resistance("In"),
        _resistance("Out"),
        *optional(_temperature("increasedOutputTemperature")),
        gasPreheaterExisting=_OFF,
        internalBypassRequired=_ON,
    ),
    _arc(
        "compressorStation",
        _resistance("In"),
        _resistance("Out"),
        *_STATION_PRESSURES,
        *optional(_temperature("cooledOutputTemperature")),
        fuelGasVertex=Attribute(NAME),
        gasCoolerExisting=_OFF,
        internalBypassRequired=_ON,
    ),
    _arc("anyPressureArc"),
    _arc("splitPipe", *_PIPE, many(_PARTIAL_PIPE, required=True)),
)
PIPES = ("pipe", "splitPipe")

_INFORMATION = [
    Child(Element("title", text=_ID, in_framework=True)),
    Child(Element("type", text=_choice("gas"), in_framework=True)),
    many(Element("author", text=_TEXT, in_framework=True)),
    *optional(Element("date", text=Attribute(DATE), in_framework=True)),
    *optional(Element("documentation", text=_TEXT, in_framework=True)),
]
_NET_SECTIONS = _by_name(
    Element("nodes", content=[Members(*NODES.values(), required=True)], in_framework=True),
    Element("connections", content=[Members(*ARCS.values(), required=True)], in_framework=True),
)
_SPEED_LIMIT = _measured("networkPipeSpeedLimit", q.VELOCITY)

NET = DocumentType(
    "net",
    "http://gaslib.zib.de/Gas",
    "Gas.xsd",
    root=Element(
        "network",
        content=[
            Child(Element("information", content=_INFORMATION, in_framework=True)),
            *each(*_NET_SECTIONS.values()),
            *optional(_SPEED_LIMIT),
        ],
    ),
    header=Element("network", content=_INFORMATION),
    sections=_NET_SECTIONS,
    kinds=NODES | ARCS | _by_name(_SPEED_LIMIT),
)

# scn

_PRESSURE_BOUND = _measured("pressure", q.PRESSURE, "barg", "bar", bound=True)
FLOW_BOUND = _measured("flow", q.FLOW, "m_cube_per_s", "1000m_cube_per_hour", bound=True)
POWER_BOUND = _measured("power", q.GAS_POWER, "kW", bound=True)
_CONTRACT = Element(
    "activeContract",
    {"id": _ID, "type": Attribute(TEXT, required=True)},
    [Either(optional(FLOW_BOUND), optional(POWER_BOUND))],
)
_SCENARIO_ENTRIES = _by_name(
    Element(
        "node",
        {"id": _NAME, "type": _choice("entry", "exit", required=True)},
        [
            many(_PRESSURE_BOUND, most=2),
            *optional(_pressure("contractPressureMin"), _pressure("contractPressureMax")),
            Either([many(FLOW_BOUND, most=2)], [many(POWER_BOUND, most=2)]),
            *optional(*_GAS),
            many(_CONTRACT),
        ],
    ),
    Element("innode", {"id": _NAME}, [many(_PRESSURE_BOUND, required=True, most=2)]),
    Element(
        "pipe",
        {"id": _NAME},
        optional(
            _pressure("contractPressureMax"),
            _pressure("physicalPressureMax"),
            _temperature("soilTemperature"),
        ),
    ),
    Element(
        "controlValve",
        {"id": _NAME, "gasPreheaterExisting": _OFF},
        [Child(_pressure("pressureSet")), *optional(_temperature("increasedOutputTemperature"))],
    ),
    Element(
        "compressorStation",
        {"id": _NAME, "gasCoolerExisting": _OFF, "saveBypass": _OFF},
        [
            Child(_temperature("ambientTemperature")),
            *optional(_temperature("cooledOutputTemperature")),
        ],
    ),
)
_SCENARIO_HEADER = Element(
    "scenario",
    {"id": Attribute(NAME, default="scenario"), "defaultPowerAndFlowZero": _OFF},
    optional(
        Element("meta", text=_TEXT),
        _number("scenarioProbability"),
        *map(_temperature, ("scenarioTemperature", "temperatureMin", "temperatureMax")),
        _valued("contractDate", DATE),
        *map(_temperature, ("soilTemperature", "ambientTemperature")),
        _valued("dataDate", DATE),
        _valued("usesInterruptibleCap", BOOLEAN),
        _valued("reducedMunicipalUtility", BOOLEAN),
    ),
)
_SCENARIO = Element(
    "scenario",
    _SCENARIO_HEADER.attributes,
    [*_SCENARIO_HEADER.content, *map(many, _SCENARIO_ENTRIES.values())],
)

SCN = DocumentType(
    "scn",
    NET.namespace,
    "Scenario.xsd",
    root=Element("boundaryValue", content=[Child(_SCENARIO)]),
    header=_SCENARIO_HEADER,
    sections=_by_name(_SCENARIO),
    kinds=_SCENARIO_ENTRIES,
)

# cs


def _coefficients(fit: str, count: int) -> list[Element]:
    return [_number(f"{fit}_coeff_{index}") for index in range(1, count + 1)]


def _measurements(*columns: Element, least: int = 0) -> Child:
    return many(Element("measurement", content=each(*columns)), required=least > 0, least=least)


def _kilowatts(name: str, *, free: bool = True) -> Element:
    return _measured(name, q.POWER, "kW", free=free)


def _mode(*choices: str) -> Attribute:
    return _choice(*choices)._replace(is_vital=False)


_MACHINE = {"id": _NAME, "drive": _NAME}
_LINE_MODES = {
    "chokelineMode": _mode("chokeline", "maxSpeedIsoline", "constMaxVolFlow"),
    "surgelineMode": _mode("surgeline", "maxSpeedIsoline"),
}
_SPEED = _measured("speed", q.SPEED)
_SPEED_RANGE = each(_measured("speedMin", q.SPEED), _measured("speedMax", q.SPEED))
_OPERATING_POINTS = _measurements(
    _SPEED,
    _measured("adiabaticHead", q.HEAD, free=True),
    _measured("volumetricFlowrate", q.OPERATING_FLOW, free=True),
)
MACHINES = _by_name(
    Element(
        "turboCompressor",
        _MACHINE | _LINE_MODES,
        [
            *_SPEED_RANGE,
            *each(*_coefficients("n_isoline", 9), *_coefficients("eta_ad_isoline", 9)),
            *each(*_coefficients("surgeline", 3), *_coefficients("chokeline", 3)),
            *optional(
                _number("efficiencyOfChokeline"),
                Element("surgelineMeasurements", content=[_OPERATING_POINTS]),
                Element(
                    "characteristicDiagramMeasurements",
                    content=[many(_number("adiabaticEfficiency", [_OPERATING_POINTS]))],
                ),
            ),
        ],
    ),
    Element(
        "pistonCompressor",
        _MACHINE,
        [
            *_SPEED_RANGE,
            Child(_measured("operatingVolume", q.VOLUME)),
            *each(_measured("maximalTorque", q.TORQUE), _number("maximalCompressionRatio")),
            Child(_number("adiabaticEfficiency")),
            *optional(_number("additionalReductionVolFlow")),
        ],
    ),
)

_POWER_FIT = _coefficients("power_fun", 9)
_POWER_POINTS = _measurements(_SPEED, _kilowatts("maximalPower"), least=3)
_POWER_BY_TEMPERATURE = many(_temperature("ambientTemperature", [_POWER_POINTS]), required=True)
_CONSUMPTION = Element(
    "specificEnergyConsumptionMeasurements",
    content=[_measurements(_kilowatts("compressorPower"), _kilowatts("fuelConsumption"), least=3)],
)


def _maximal_power(points: Slot) -> Element:
    return Element("maximalPowerMeasurements", content=[points])


def _drive(name: str, *more: Slot, **attributes: Attribute) -> Element:
    return Element(
        name, {"id": _NAME} | attributes, [*each(*_coefficients("energy_rate_fun", 3)), *more]
    )


DRIVES = _by_name(
    _drive(
        "gasTurbine",
        *each(*_POWER_FIT),
        *optional(_CONSUMPTION, _maximal_power(_POWER_BY_TEMPERATURE)),
    ),
    _drive(
        "gasDrivenMotor",
        *each(*_POWER_FIT[:3]),
        *optional(_CONSUMPTION, _maximal_power(_POWER_POINTS)),
    ),
    _drive(
        "electricMotor",
        *each(*_POWER_FIT[:3]),
        all_or_none(*_POWER_FIT[3:]),
        all_or_none(_CONSUMPTION, _maximal_power(Either([_POWER_POINTS], [_POWER_BY_TEMPERATURE]))),
    ),
    _drive(
        "steamTurbine",
        *each(_kilowatts("powerMin", free=False), _kilowatts("powerMax", free=False)),
        explicit=Attribute(BOOLEAN, required=True, is_vital=False),
    ),
)
_NOMINAL_SPEED = Attribute(DOUBLE, required=True, is_vital=False)
_STAGE_UNIT = Element("compressor", {"id": _NAME, "nominalSpeed": _NOMINAL_SPEED})
_STAGE = Element(
    "stage", {"stageNr": _COUNT, "nrOfParallelUnits": _COUNT}, [many(_STAGE_UNIT, required=True)]
)
_CONFIGURATION = Element(
    "configuration", {"confId": _NAME, "nrOfSerialStages": _COUNT}, [many(_STAGE, required=True)]
)
_COST = Attribute(DECIMAL, default=0, is_vital=False)
_STATION = Element(
    "compressorStation",
    {"id": _NAME, "buildingCost": _COST, "upgradeCost": _COST},
    [
        Child(Element("compressors", content=[Members(*MACHINES.values(), by_kind=True)])),
        Child(Element("drives", content=[Members(*DRIVES.values(), by_kind=True)])),
        *optional(Element("configurations", content=[many(_CONFIGURATION, required=True)])),
    ],
)


def _flat_document(doc: str, root: str, record: Element) -> DocumentType:
    schema = root[0].upper() + root[1:]
    element = Element(root, content=[many(record)])
    namespace = f"http://gaslib.zib.de/{schema}"
    return DocumentType(
        doc, namespace, f"{schema}.xsd", element, Element(root), _by_name(element), _by_name(record)
    )


CS = _flat_document("cs", "compressorStations", _STATION)

# cdf

_SWITCH = {
    "id": _SHORT_ID,
    "value": Attribute(BOOLEAN, required=True),
    "flowDirection": _choice("0", "1", "forward", "backward"),
}
_ACTIVE_SWITCH = _SWITCH | {"mode": _choice("active", "bypass")}
SWITCHES = _by_name(
    Element("valve", _SWITCH),
    Element("controlValve", _ACTIVE_SWITCH),
    Element("compressorStation", _ACTIVE_SWITCH | {"config": Attribute(NAME)}),
)
_VALIDITY_END = optional(
    _temperature("referenceTemperature"), Element("date", {"day": Attribute(DATE)})
)
_VALIDITY = Element(
    "validity",
    content=optional(
        *(Element(end, content=_VALIDITY_END) for end in ("min", "minEx", "max", "maxEx"))
    ),
)
_DECISION = Element(
    "decision", {"id": _SHORT_ID, "fullName": _BLANK}, [Members(*SWITCHES.values())]
)
_GROUP = Element(
    "decisionGroup",
    {"id": _SHORT_ID},
    [
        many(_VALIDITY),
        *optional(Element("sourceComment", text=_TEXT)),
        many(_DECISION, required=True),
    ],
)

CDF = _flat_document("cdf", "combinedDecisions", _GROUP)

DOCUMENTS = {document.doc: document for document in (NET, SCN, CS, CDF)}
BY_ROOT = {document.root.name: document for document in DOCUMENTS.values()}


def all_elements() -> list[Element]:
    """Every element that a record can be or hold."""
    found: dict[Element, None] = {}
    for document in DOCUMENTS.values():
        waiting = [*reversed(document.kinds.values()), document.header]
        while waiting:
            element = waiting.pop()
            found[element] = None
            waiting.extend(child.element for child in reversed(element.children.values()))
    return list(found)
