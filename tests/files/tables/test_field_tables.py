"""Tables as the field keeps them: one for each component, data sheets, and national code pages."""

import re

import pytest

import gaslib_cli

from helpers import gaslib, read, write
from nets import line

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
GAS_CONSTANT = 8.31451


def made(*options, gas="natural", **tables):
    for name, text in tables.items():
        write(f"own/{name}.csv", text)
    gaslib("from-csv", "--gas", gas, "own", "--out-dir", "net", *options)
    assert "no findings" in gaslib("validate", "net").err
    return gaslib_cli.load("net")


BY_COMPONENT = {
    "nodes": "id,pressureMin [bar],pressureMax [bar]\n1,20,70\n2,20,70\n3,20,70\n",
    "pipes": "id,from,to,length [km],diameter [mm]\n1,1,2,12,400\n",
    "valves": "id,from,to,pressureDifferentialMax [bar]\n1,2,3,50\n",
    "loads": "id,node,flow [m3/s]\n1,3,10\n2,3,5\n",
}


def test_kinds_follow_from_loads_and_supplies_and_ids_may_start_again():
    instance = made(**BY_COMPONENT, supplies="id,node,pressure [bar]\n1,1,55\n")
    assert [node.kind for node in instance.nodes.values()] == ["source", "innode", "sink"]
    assert list(instance.arcs) == ["pipe_1", "valve_1"]
    nodes = gaslib_cli.solve(instance).table("node", flow="m3/s")
    assert nodes.at["node_1", "pressure [bar]"] == pytest.approx(55)
    assert list(nodes["flow [m_cube_per_s]"].dropna()) == pytest.approx([15, 15])


def test_a_node_with_a_supply_and_a_load_keeps_both():
    instance = made(**BY_COMPONENT, supplies="id,node,flow [m3/s]\n1,1,11\n2,3,4\n")
    flows = [most for _, most in instance.scenario().supplies().values()]
    assert sorted(flows) == pytest.approx([-15, 4, 11])


def station(gas="natural", outlet=60, flow=100):
    return made(
        gas=gas,
        nodes=f"id,kind,pressureMin [bar],pressureMax [bar]\na,source,30,40\nb,sink,{outlet},90\n",
        stations="id,from,to,pressureInMin [bar],pressureOutMax [bar],powerMax [MW],ratioMax,"
        "efficiency,fuelEfficiency\nit,a,b,20,90,3,1.7,75%,0.3\n",
        flows=f"scenario,a [1000m3/h],b [1000m3/h]\nday,{flow},{flow}\n",
    )


@pytest.mark.parametrize(
    ("gas", "kappa", "z", "molar_mass", "density"),
    [("natural", 1.296, 0.905, 0.01745, 0.781), ("hydrogen", 1.41, 1.024, 0.002016, 0.0899)],
)
def test_a_data_sheet_gives_the_power_of_the_textbook(gas, kappa, z, molar_mass, density):
    exponent = (kappa - 1) / kappa
    head = z * GAS_CONSTANT * 283.15 / molar_mass / exponent * (1.5**exponent - 1)
    kilowatts = 100 / 3.6 * density * head / 0.75 / 1000
    (machine,) = gaslib_cli.simulate(station(gas), None, {"a": "40bar", "it": "60bar"}).machines
    assert machine["power"]["value"] == pytest.approx(kilowatts, rel=0.006)
    assert machine["fuel"]["value"] == pytest.approx(kilowatts / 0.3, rel=0.006)


@pytest.mark.slow
def test_the_power_holds_back_the_capacity():
    solution = gaslib_cli.solve(station(), maximize="flow", ids="b", time_limit=1e6)
    assert solution.machines[0]["power"]["value"] == pytest.approx(3000, rel=2e-3)
    assert solution.verdict["objective"]["optimal"]
    assert "compressors of it" in solution.reason


@pytest.mark.parametrize("beyond", [{"outlet": 69}, {"flow": 300}], ids=["ratio", "power"])
def test_solve_obeys_the_data_sheet(beyond):
    assert gaslib_cli.solve(station(**beyond), time_limit=1e6).status == "infeasible"


def test_a_run_has_its_energies():
    schedule = write("day.csv", "time,b [1000m3/h]\n0h,100\n2h,100\n")
    run = gaslib_cli.transient(station(), None, schedule, {"a": "40bar", "it": "60bar"}, step="1h")
    energy = {name: each["value"] for name, each in run.verdict["energy"].items()}
    power = run.machines[0]["power"]["value"] / 1000
    gas = 2 * 100 * 40.7 / 3.6
    expected = {"supplied": gas, "delivered": gas, "compression": 2 * power, "fuel": power / 0.15}
    assert energy == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Kraków Łęczna Świnoujście Żyrardów"),
        ("cp1251", "Одеса Полтава Черкаси Житомир"),
        ("cp1253", "Κομοτηνή Λάρισα Καρδίτσα Βόλος"),
        ("cp1254", "Eskişehir Muğla Şişli İzmir"),
        ("cp1252", "Görlitz Lübeck Straßfurt Düren"),
        ("cp1252", "Besançon Orléans Nîmes Sète"),
        ("cp1252", "Århus Tønder Næstved Køge"),
        ("utf-16", "Kraków Одеса Görlitz Køge"),
    ],
)
def test_national_code_pages(encoding, names):
    rows = "".join(f"n{n},{name},sink,1,70\n" for n, name in enumerate(names.split()))
    heading = "id,alias,kind,pressureMin [bar],pressureMax [bar]\n"
    write("nodes.csv", (heading + rows).encode(encoding))
    for options in ([], ["--encoding", encoding]):
        result = gaslib("from-csv", "nodes.csv", *options)
        assert [each["alias"] for each in result.records[1:]] == names.split()
        assert ("--encoding" in result.err) == (not options and encoding != "utf-16")


def test_odd_cells_are_read():
    instance = made(
        "--column=notes=",
        nodes='id,kind,pressureMin [bar],pressureMax [bar],notes\n"# 1",source,1,70,\n'
        f"2,sink,1,70,{'x' * 200_000}\n",
        pipes="id,from,to,length [km],diameter [mm]\nmain,# 1,2.0,5,300\n",
    )
    assert [instance.nodes[end].alias for end in instance.nodes] == ["# 1", "2"]
    assert instance.arcs["main"].head == "node_2"


def test_a_renamed_column_keeps_its_unit_and_a_title_is_no_id():
    heading = "id,kind,pressureMin [bar],pressureMax [bar],Offtake_kg_s\n"
    tables = {"nodes": f"{heading}net,source,1,70,\ntown,sink,1,70,7.81\n"}
    tables["pipes"] = "id,from,to,length [km],diameter [mm]\nmain,net,town,5,300\n"
    instance = made("--column=Offtake_kg_s=flow", **tables)
    assert instance.scenario().supplies()["town"] == pytest.approx((-10, -10))
    assert instance.title not in instance.nodes


def test_answers_come_in_the_units_that_were_typed():
    made(
        nodes="id,kind,pressureMin [barg],pressureMax [barg]\na,source,1,70\nb,sink,1,70\n",
        pipes="id,from,to,length [km],diameter [mm]\nmain,a,b,5,300\n",
        flows="scenario,a [MW],b [MW]\nday,250,250\n",
    )
    gaslib("simulate", "net", "--set", "a=50barg", "-o", "state.jsonl")
    assert '"pressure":{"value":51.01325,"unit":"bar"}' in read("state.jsonl")
    picture = gaslib("plot", "net", "state.jsonl").out
    assert ("50 barg" in picture, "250 MW" in picture) == (True, True)
    assert "5.1013 MPa" in gaslib("plot", "net", "state.jsonl", "--pressure", "MPa").out
    options = "--kind", "state", "--pressure", "barg", "--flow", "MW"
    heading, first = gaslib("to-csv", "net", "state.jsonl", *options).out.splitlines()[:2]
    row = dict(zip(heading.split(","), first.split(","), strict=True))
    assert (float(row["pressure [barg]"]), float(row["flow [MW]"])) == pytest.approx((50, 250))


def test_no_sentence_mixes_two_units_unmarked():
    line("pipe", 300, flowMax=200)

    def said(*options):
        text = gaslib("solve", "small", "--format=text", "--flow=m3/h", *options, code=1).out
        return " ".join(text.split())

    assert "300 (1000 m3/h) [300000 m3/h] must" in said()
    assert "only 200 fit" in said()
    line("pipe", 100, flowMax=200)
    text = gaslib("solve", "small", "--format=text", "--flow=m3/h", "--maximize=flow", "--id=b").out
    amounts = [float(each) for each in re.findall(r"(?<![\w:])[\d.]+\d(?= )", text)]
    assert amounts == pytest.approx([200_000, 200_000, 200_000, 100_000], rel=2e-3)
