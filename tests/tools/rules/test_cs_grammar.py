"""What the cs schema allows and demands, beyond what the published files use."""

import re

import pytest

from helpers import CS, gaslib, placeless, read, records_of, write


def numbered(name, count):
    return "".join(f'<{name}_coeff_{n} value="{n}"/>' for n in range(1, count + 1))


FUEL = numbered("energy_rate_fun", 3)
POWERS = '<powerMin value="1" unit="kW"/><powerMax value="9" unit="kW"/>'
STEAM = f'<steamTurbine id="s" explicit="true">{FUEL}{POWERS}</steamTurbine>'


def electric(count):
    return f'<electricMotor id="e">{FUEL}{numbered("power_fun", count)}</electricMotor>'


VALID = {
    "costs": (r'(?<=<compressorStation id="booster")', ' buildingCost="1.5" upgradeCost="2"'),
    "no configurations": (r"<configurations>.*</configurations>", ""),
    "nothing at all": (r"<compressors>.*</configurations>", "<compressors/><drives/>"),
    "any ids": (r'"turbo_1"', '"1st unit/a"'),
    "no measurements": (r"<surgelineMeasurements>.*</characteristicDiagramMeasurements>", ""),
    "three coefficients": (r"(?=</drives>)", electric(3)),
    "nine coefficients": (r"(?=</drives>)", electric(9)),
    "steam": (r"(?=</drives>)", STEAM),
}
INVALID = {
    "no nominal speed": (r' nominalSpeed="380"', ""),
    "no torque": (r"<maximalTorque [^>]*>", ""),
    "no ratio": (r"<maximalCompressionRatio [^>]*>", ""),
    "five coefficients": (r"(?=</drives>)", electric(5)),
    "steam without its direction": (r"(?=</drives>)", STEAM.replace('explicit="true"', "")),
    "steam first": (r"(?<=<drives>)", STEAM),
    "pistons first": (r"(<turboCompressor.*</turboCompressor>)(.*</pistonCompressor>)", r"\2\1"),
    "two measurements": (r"(<specificEnergyConsumptionMeasurements>).*?</measurement>", r"\1"),
}


def changed(pattern, new):
    text, count = re.subn(pattern, new, read(CS), flags=re.DOTALL)
    assert count
    return write("changed.cs", text)


def check(path, code):
    gaslib("validate", "--strict", "--select", "structure", path, code=code)


@pytest.mark.parametrize("case", VALID)
def test_what_it_allows_passes_and_survives(case):
    path = changed(*VALID[case])
    check(path, 0)
    gaslib("from-json", "-o", "back.cs", stdin=records_of(path))
    assert placeless(records_of("back.cs")) == placeless(records_of(path))


@pytest.mark.parametrize("case", INVALID)
def test_what_it_refuses_fails(case):
    check(changed(*INVALID[case]), 1)


@pytest.mark.parametrize("case", ["steam first", "pistons first"])
def test_files_are_written_in_its_order(case):
    gaslib("from-json", "-o", "back.cs", stdin=records_of(changed(*INVALID[case])))
    check("back.cs", 0)
