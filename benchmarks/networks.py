"""Generated networks of any size, with the mix of elements that GasLib-4197 has."""

import csv
import random
from pathlib import Path

import xlsxwriter

#: GasLib-4197 has as many nodes, and about as many bytes for each.
NODES_PER_COPY = 4197
_FLOW = 'unit="1000m_cube_per_hour"'
_GAS = {
    "gasTemperature": 'unit="Celsius" value="10"',
    "calorificValue": 'unit="MJ_per_m_cube" value="40"',
    "normDensity": 'unit="kg_per_m_cube" value="0.8"',
    **{f"coefficient-{letter}-heatCapacity": 'value="1"' for letter in "ABC"},
    "molarMass": 'unit="kg_per_kmol" value="18"',
    "pseudocriticalPressure": 'unit="bar" value="46"',
    "pseudocriticalTemperature": 'unit="K" value="190"',
}


def _element(tag: str, attributes: str, children: dict[str, str]) -> str:
    inner = "".join(f"      <{name} {text}/>\n" for name, text in children.items())
    return f"    <{tag} {attributes}>\n{inner}    </{tag}>\n"


def _node(number: int) -> str:
    children = {
        "height": f'unit="m" value="{number % 97 / 10}"',
        "pressureMin": 'unit="bar" value="1.01325"',
        "pressureMax": f'unit="bar" value="{70 + number % 13}.01325"',
    }
    kind = "source" if number == 0 else "innode" if number % 4 else "sink"
    if kind != "innode":
        children |= {"flowMin": f'{_FLOW} value="0"', "flowMax": f'{_FLOW} value="1000000"'}
    place = f'x="{number % 1000}.5" y="{number // 1000}.25"'
    place += f' geoWGS84Long="{7 + number / 307_000:.11f}" geoWGS84Lat="{48 + number / 1e6:.11f}"'
    attributes = f'alias="" id="node_{number}" {place}'
    return _element(kind, attributes, children | (_GAS if kind == "source" else {}))


def _pipe(name: str, tail: int, head: int) -> str:
    children = {
        "flowMin": f'{_FLOW} value="-10000"',
        "flowMax": f'{_FLOW} value="10000"',
        "length": f'unit="km" value="{0.1 + head * 7919 % 100003 / 30011:.11f}"',
        "diameter": f'unit="mm" value="{300 + head % 8 * 100}"',
        "roughness": 'unit="mm" value="0.05"',
        "pressureMax": 'unit="bar" value="102"',
        "heatTransferCoefficient": 'unit="W_per_m_square_per_K" value="2"',
    }
    return _element("pipe", f'alias="" id="{name}" from="node_{tail}" to="node_{head}"', children)


def write_net(path: Path, nodes: int) -> None:
    """One long chain with a loop every 16 nodes, which no recursive walk would survive."""
    with path.open("w") as file:
        file.write(
            '<network xmlns="http://gaslib.zib.de/Gas" xmlns:f="http://gaslib.zib.de/Framework">\n'
            "  <f:information><f:title>Generated</f:title><f:type>gas</f:type></f:information>\n"
            "  <f:nodes>\n"
        )
        file.writelines(map(_node, range(nodes)))
        file.write("  </f:nodes>\n  <f:connections>\n")
        file.writelines(_pipe(f"pipe_{head}", head - 1, head) for head in range(1, nodes))
        file.writelines(_pipe(f"loop_{head}", head - 9, head) for head in range(16, nodes, 16))
        file.write("  </f:connections>\n</network>\n")


def write_scenario(path: Path, nodes: int, demand: float = 1.5) -> None:
    """Each sink of the net of that size takes `demand`, and its source gives their sum."""
    sinks = range(4, nodes, 4)
    flows = [(0, "entry", demand * len(sinks)), *((number, "exit", demand) for number in sinks)]
    with path.open("w") as file:
        file.write(
            '<boundaryValue xmlns="http://gaslib.zib.de/Gas">\n  <scenario id="generated">\n'
        )
        for number, side, flow in flows:
            bound = {"flow": f'bound="both" {_FLOW} value="{flow}"'}
            file.write(_element("node", f'id="node_{number}" type="{side}"', bound))
        file.write("  </scenario>\n</boundaryValue>\n")


def write_tables(folder: Path, workbook: Path, nodes: int) -> None:
    """A chain, as CSV files and as a workbook with the same cells."""
    rng = random.Random(0)
    tables: dict[str, list[list[object]]] = {
        "nodes": [["id", "kind", "height [m]", "pressureMin [bar]", "pressureMax [bar]"]],
        "pipes": [["id", "from", "to", "length [km]", "diameter [mm]"]],
    }
    for n in range(nodes):
        tables["nodes"].append([f"n{n}", "sink" if n else "source", rng.randrange(300), 1.5, 70])
        if n:
            tables["pipes"].append([f"p{n}", f"n{n - 1}", f"n{n}", rng.randrange(900) / 8 + 1, 500])
    folder.mkdir(exist_ok=True)
    with xlsxwriter.Workbook(workbook) as book:
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            with (folder / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file).writerows(rows)


def write_wide_table(path: Path, nodes: int, scenarios: int) -> None:
    rng = random.Random(0)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["scenario", *(f"n{n} [1000m3/h]" for n in range(nodes))])
        for number in range(scenarios):
            exits = [rng.randrange(100) / 10 for _ in range(nodes - 1)]
            writer.writerow([f"s{number}", round(sum(exits), 1), *exits])
