"""How much energy does a net carry with 0, 20 and 100 % hydrogen?"""

import gaslib_cli as gaslib

HYDROGEN = {
    "molarMass": (2.016, "kg_per_kmol"),
    "normDensity": (0.0899, "kg_per_m_cube"),
    "calorificValue": (12.75, "MJ_per_m_cube"),
    "pseudocriticalPressure": (13.15, "bar"),
    "pseudocriticalTemperature": (33.19, "K"),
}
network = list(
    gaslib.from_csv("tables/nodes.csv", "tables/pipes.csv", "tables/flows.csv", gas="natural")
)

for percent in (0, 20, 100):
    records = [dict(record) for record in network]
    for source in (record for record in records if record["kind"] == "source"):
        # All five mix by volume.
        for field, (value, unit) in HYDROGEN.items():
            natural = gaslib.value_in(source[field], unit)
            source[field] = {"value": natural + percent / 100 * (value - natural), "unit": unit}
    instance = gaslib.load(records)
    most = gaslib.solve(instance, "sunday", maximize="factor")
    states = {record["id"]: record for record in most.state}
    # 1000 m3/h times MJ/m3 is 1 / 3.6 MW.
    power = states["main"]["flow"]["value"] * states["fork"]["calorificValue"]["value"] / 3.6
    print(f"{percent:3} % hydrogen: {power:.0f} MW")
