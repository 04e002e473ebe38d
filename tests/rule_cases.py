"""For each rule, an edit of the example that breaks it and one close by that does not.

The first `old` in the file is replaced. The finding must be on the line of the edit, unless `at`
names a text on another.
"""

from typing import NamedTuple

from gaslib_cli._tools.rules.registry import CATEGORY

from helpers import CDF, CS, NET, SUMMER, THOUSANDS, WINTER
from nets import arc


class Case(NamedTuple):
    file: str
    old: str
    failing: str
    passing: str

    at: str = ""


LENGTH = '<length value="26.5" unit="km"/>'
ROUGHNESS = '<roughness value="0.02" unit="mm"/>'
CITY_FLOW = f'<flow bound="both" value="360.1" unit="{THOUSANDS}"/>'


def length(value="26.5", unit="km", more=""):
    return f'<length value="{value}" unit="{unit}"{more}/>'


def innode(name):
    pressures = '<pressureMin value="1"/><pressureMax value="80"/>'
    return f'<innode id="{name}"><height value="0"/>{pressures}</innode>'


def short_pipe(tail, head):
    flows = '<flowMin value="-9"/><flowMax value="9"/>'
    return f'<shortPipe id="{tail}_{head}" from="{tail}" to="{head}">{flows}</shortPipe>'


def bounds(*pairs):
    return "".join(f'<flow bound="{b}" value="{v}" unit="{THOUSANDS}"/>' for b, v in pairs)


def regulator(outlet):
    return arc("controlValve", "new", "discharge", "fork", pressureOutMax=outlet).strip()


POWER_POINT = """<measurement>
            <compressorPower value="7000" unit="kW"/>
            <fuelConsumption value="22100" unit="kW"/>
          </measurement>"""
STORAGE = f"""<node id="storage" type="exit">
      <flow bound="both" value="0" unit="{THOUSANDS}"/>
    </node>"""
TRUNK = f"""to="suction">
      <flowMin value="-900" unit="{THOUSANDS}"/>
      <flowMax value="{{}}" unit="{THOUSANDS}"/>"""
SEAM = "  </framework:nodes>\n  <framework:connections>"
ISLAND = innode("a") + innode("b") + SEAM + short_pipe("a", "b")

CASES = {
    "xml-syntax": Case(NET, ">Demo<", ">De&mo<", ">De&#109;o<"),
    "encoding": Case(NET, "UTF-8", "UTF-16", "ISO-8859-1"),
    "xml-declaration": Case(NET, "<?xml", " <?xml", "\ufeff<?xml"),
    "namespace": Case(
        NET, LENGTH, length(more=' xmlns=""'), length(more=' xmlns="http://gaslib.zib.de/Gas"')
    ),
    "unknown-element": Case(NET, LENGTH, LENGTH + "<owner/>", LENGTH + "<!-- <owner/> -->"),
    "unknown-attribute": Case(NET, 'id="hub"', 'id="hub" name="H"', 'id="hub" alias="H"'),
    "missing-element": Case(NET, LENGTH, "", length("27"), at='id="coast"'),
    "missing-attribute": Case(NET, LENGTH, '<length unit="km"/>', '<length value="26500"/>'),
    "repeated-element": Case(NET, LENGTH, LENGTH * 2, LENGTH),
    "too-many": Case(
        SUMMER, "</scenario>", '</scenario><scenario defaultPowerAndFlowZero="1"/>', "</scenario>"
    ),
    "misplaced-element": Case(
        NET, ROUGHNESS, '<speedLimit value="9"/>' + ROUGHNESS, ROUGHNESS + "<!-- -->"
    ),
    "mixed-variants": Case(
        NET,
        '<diameter value="800" unit="mm"/>',
        '<diameter value="800" unit="mm"/><pressureLoss value="1"/>',
        '<diameter value="0.8"/>',
    ),
    "stray-text": Case(NET, LENGTH, LENGTH[:-2] + ">26</length>", LENGTH[:-2] + "></length>"),
    "bad-number": Case(NET, LENGTH, length("NaN"), length("+2.65E1")),
    "bad-value": Case(CDF, 'mode="active"', 'mode="on"', ""),
    "value-spelling": Case(NET, LENGTH, length("26,5"), length(" 26.5 ")),
    "bad-date": Case(NET, "2026-12-20", "2026-02-29", "2024-02-29Z"),
    "bad-id": Case(NET, 'id="spur"', 'id="spur-1"', 'id="spur_1"'),
    "unit-spelling": Case(NET, LENGTH, length("26500", "meter"), length("26500", "m")),
    "foreign-unit": Case(NET, LENGTH, length("16", "mile"), length("2650000", "cm")),
    "bad-unit": Case(NET, LENGTH, length(unit="bar"), length("26500000", "mm")),
    "duplicate-id": Case(NET, 'id="spur"', 'id="hub"', 'id="Hub"'),
    "title-is-id": Case(NET, 'id="spur"', 'id="Demo"', 'id="demo"'),
    "unknown-node": Case(NET, 'to="village"', 'to="vilage"', 'to="village" alias="vilage"'),
    "unknown-arc": Case(CDF, '<valve id="bypass" value="0"/>', '<valve id="nope" value="0"/>', ""),
    "wrong-kind": Case(WINTER, 'id="uplands"', 'id="bypass"', 'id="planned"'),
    "undescribed-station": Case(
        NET,
        "<shortPipe ",
        '<compressorStation id="new" from="hub" to="fork"><flowMin value="0"/><flowMax value="9"/>'
        '<pressureLossIn value="0"/><pressureLossOut value="0"/><pressureInMin value="1"/>'
        '<pressureOutMax value="80"/></compressorStation><shortPipe ',
        short_pipe("hub", "fork") + "<shortPipe ",
        at="<compressorStations",
    ),
    "unknown-drive": Case(CS, 'drive="motor"', 'drive="engine"', 'drive="turbine"'),
    "unknown-machine": Case(
        CS, '<compressor id="turbo_1"', '<compressor id="x"', '<compressor  id="turbo_1"'
    ),
    "unknown-configuration": Case(CDF, 'config="single"', 'config="double"', 'config="serial"'),
    "wrong-count": Case(
        CS, 'nrOfSerialStages="2"', 'nrOfSerialStages="3"', 'nrOfSerialStages="+2"'
    ),
    "wrong-net": Case(
        SUMMER,
        "</scenario>",
        "".join(f'<node id="n{i}" type="exit"/>' for i in range(7)) + "</scenario>",
        '<node id="hub" type="exit"/></scenario>',
        at="<scenario ",
    ),
    "min-above-max": Case(NET, '"8" unit="bar"', '"15" unit="barg"', '"14.9" unit="barg"'),
    "impossible-value": Case(NET, '"50" unit="bar"', '"-1.1" unit="barg"', '"-1" unit="barg"'),
    "steep-pipe": Case(NET, LENGTH, length("23", "m"), length("24", "km"), at='id="coast"'),
    "unusable-by-model": Case(
        NET, ROUGHNESS, ROUGHNESS.replace("0.02", "0"), ROUGHNESS.replace("0.02", "0.001"), "<pipe"
    ),
    "suspect-unit": Case(NET, '"8" unit="Celsius"', '"8" unit="K"', '"281" unit="K"'),
    "bad-coordinate": Case(NET, 'geoWGS84Lat="52.36"', 'geoWGS84Lat="90.1"', 'geoWGS84Lat="-90"'),
    "speed-out-of-range": Case(
        CS, 'nominalSpeed="380"', 'nominalSpeed="401"', 'nominalSpeed="400"'
    ),
    "poor-fit": Case(CS, 'value="1.4e-06"', 'value="2e-06"', 'value="1.41e-06"', at='id="turbo_1"'),
    "isolated-node": Case(
        NET, SEAM, innode("a") + SEAM, innode("a") + SEAM + short_pipe("a", "hub")
    ),
    "self-loop": Case(
        NET, "<valve ", short_pipe("hub", "hub") + "<valve ", short_pipe("hub", "fork") + "<valve "
    ),
    "disconnected": Case(NET, SEAM, ISLAND, ISLAND + short_pipe("b", "hub")),
    "unreachable-sink": Case(
        NET,
        'from="gate" to="city"',
        'from="city" to="gate"',
        'from="fork" to="city"',
        at='id="city"',
    ),
    "unbalanced": Case(WINTER, '"360.1"', '"360.101"', '"360.1001"', at="<scenario "),
    "contradictory-bounds": Case(
        WINTER,
        CITY_FLOW,
        bounds(("lower", 361), ("upper", 360)),
        bounds(("lower", 360), ("upper", 361)),
    ),
    "repeated-bound": Case(
        WINTER, CITY_FLOW, bounds(("upper", 370), ("upper", 380)), bounds(("upper", 370))
    ),
    "flow-out-of-bounds": Case(
        NET,
        '<flowMax value="600"',
        '<flowMax value="479.99"',
        '<flowMax value="479.9999"',
        at='id="terminal" type="entry">\n      <pr',
    ),
    "default-unit": Case(
        WINTER,
        CITY_FLOW,
        '<flow bound="lower" value="360.1"/>',
        '<flow bound="lower" value="100"/>',
        at='id="city"',
    ),
    "empty-pressure-range": Case(
        WINTER, 'value="12"', 'value="16.1"', 'value="16"', at='id="city"'
    ),
    "too-few": Case(CS, POWER_POINT, "", POWER_POINT * 2, at="<specificEnergy"),
    "no-operating-range": Case(
        CS, 'Ratio value="1.8"', 'Ratio value="1"', 'Ratio value="1.01"', at="<pistonCompressor"
    ),
    "shorter-than-distance": Case(NET, LENGTH, length("17"), length("18"), at='id="coast"'),
    "inconsistent-gas": Case(
        NET, '"0.8" unit="kg', '"0.09" unit="kg', '"0.75" unit="kg', at='id="terminal"'
    ),
    "left-out-nodes": Case(WINTER, STORAGE, "", STORAGE.replace("both", "upper"), at="<scenario "),
    "duplicate-scenario": Case(WINTER, 'id="winter"', 'id="summer"', 'id="Summer"'),
    "unroutable-flow": Case(
        NET, TRUNK.format(900), TRUNK.format(640), TRUNK.format(640.5), at='<scenario id="winter"'
    ),
    "unroutable-pressure": Case(
        NET, '"600" unit="mm"', '"290" unit="mm"', '"400" unit="mm"', at='<scenario id="winter"'
    ),
    "unusable-net": Case(
        NET,
        TRUNK.format(900),
        TRUNK.format(900).replace("-", ""),
        TRUNK.format(901),
        at='id="trunk"',
    ),
    "never-active": Case(NET, "<valve ", regulator(29) + "<valve ", regulator(31) + "<valve "),
    "impossible-decision": Case(CDF, 'mode="active"', 'mode="bypass"', 'flowDirection="0"'),
    "swapped-type": Case(
        WINTER, 'id="storage" type="exit"', 'id="storage" type="entry"', 'type="exit" id="storage"'
    ),
}
#: The rules of verify; test_verify.py seeds a breach of each.
STATE_RULES = {code for code, category in CATEGORY.items() if category == "states"}
#: These need more than an edit, and have tests of their own.
ELSEWHERE = {
    "bad-record",
    "records-as-xml",
    "ambiguous-net",
    "not-checked",
    "xsd",
    "ambiguous-unit",
    *STATE_RULES,
}
