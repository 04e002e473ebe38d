"""What a reviewer and a CI job get to see."""

import shutil

import gaslib_cli

from helpers import NET, WINTER, edit, gaslib, read, write


def text_of_diff(change):
    new = [each for record in gaslib("to-json", NET).records for each in change(record)]
    return gaslib("diff", "--format=text", NET, "-", stdin=new, code=1).out


def test_a_new_element_shows_its_ends_and_values():
    text = text_of_diff(lambda r: [r, *[r | {"id": "loop"}] * (r.get("id") == "spur")])
    assert "+ pipe loop, from fork to gate" in text
    assert "length 18.2 km" in " ".join(text.split())


def test_a_rename_is_one_change():
    text = text_of_diff(lambda r: [{k: "door" if v == "gate" else v for k, v in r.items()}])
    assert text.splitlines()[1:] == ["  ~ innode gate is now called door"]


def test_one_edit_of_many_elements_is_one_change():
    def smooth(record):
        return [
            record | ({"roughness": {"value": 7, "unit": "mm"}} if record["kind"] == "pipe" else {})
        ]

    def longer(record):
        if record["kind"] == "pipe":
            record["length"]["value"] *= 1.5
        return [record]

    for change, words in ((smooth, "-> 7 mm"), (longer, "length: times 1.5")):
        text = " ".join(text_of_diff(change).split())
        assert (text.count("~"), "6 x pipe" in text, words in text) == (1, True, True)


def test_to_json_picks_ids():
    found = gaslib("to-json", "--id=city,spur", NET, WINTER).records
    assert [(each["doc"], each["id"]) for each in found] == [
        ("net", "city"),
        ("net", "spur"),
        ("scn", "city"),
    ]
    assert list(gaslib_cli.read(NET, WINTER, ids=["city", "spur"])) == found
    assert "no record of the id 'sput'" in gaslib("to-json", "--id=sput", NET).err


def test_stats_keep_nets_apart():
    shutil.copytree("demo", "other")
    edit("other/demo.net", 'value="31"', 'value="99"')
    options = "--of=pipe", "--field=length", "--sort=max", "--top=2", "demo", "other"
    for by in ("id", "file"):
        rows = gaslib("stats", f"--by={by}", *options).records
        assert [(row["file"], row["max"]) for row in rows] == [("other/demo.net", 99), (NET, 31)]
        assert "other/demo.net" in gaslib("stats", f"--by={by}", "--format=text", *options).out
    rows = gaslib("stats", "--by=id", "--of=exit", "--field=flow", "demo", "other").records
    assert {row["file"] for row in rows if row["id"] == "city"} == {NET, "other/demo.net"}


def test_a_net_that_is_not_found_is_a_finding():
    write("lone/winter.scn", read(WINTER))
    shutil.rmtree("demo")
    assert gaslib("validate", "--strict", "--find-net", "lone", code=1).find(code="not-checked")


def test_the_nearest_config_counts():
    shutil.copytree("demo", "other")
    write("other/winter.scn", read(WINTER).replace(' unit="1000m_cube_per_hour"', ""))
    write("other/broken.scn", "<nothing")
    write(
        "other/gaslib.toml", 'default-unit = "flow=1000m_cube_per_hour"\nexclude = ["broken.scn"]'
    )
    gaslib("validate", "--strict", ".")
    assert (
        gaslib("balance-check", "other/winter.scn", WINTER).records[0]["supply"]
        == (gaslib("balance-check", WINTER).records[0]["supply"])
    )
    for folder in ("demo", "other"):
        edit(f"{folder}/demo.net", 'unit="km"', 'unit="kilometer"')
    write("other/gaslib.toml", read("other/gaslib.toml") + '\nignore = ["unit-spelling"]')
    assert {each["file"] for each in gaslib("validate", "demo", "other").records} == {NET}


def test_the_hook_passes_files_of_other_programs():
    files = write("Program.cs", "using System;\n"), write("sea.cdf", b"CDF\x01\0\0")
    gaslib("validate", "--dependents", *files)
    gaslib("validate", "--dependents", *files, NET)
    gaslib("validate", "--dependents", write("cut.cs", read("demo/demo.cs")[:900]), code=1)


def test_a_file_name_is_no_command_for_github():
    write("::error::x.net", read(NET).replace('unit="km"', 'unit="kilometer"'))
    for command in (["validate", "--format=text"], ["validate", "--format=junit"], ["to-json"]):
        result = gaslib(*command, "::error::x.net")
        assert "error::x.net" in result.out + result.err
        assert not any(
            line.strip().startswith("::") for line in (result.out + result.err).split("\n")
        )


def test_reports_have_their_own_name_and_the_true_count():
    assert 'name="gaslib balance-check"' in gaslib("balance-check", "--format=junit", "demo").out
    edit(NET, 'unit="km"', 'unit="kilometer"')
    gaslib("validate", "--write-baseline=known.json", "demo")
    assert "beyond the 1 in" in gaslib("validate", "--baseline=known.json", WINTER).err
