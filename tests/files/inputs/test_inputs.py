"""Directories, archives, pipes, pairing and output trees."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import tarfile
import zipfile
from pathlib import Path

import pytest

from helpers import CS, DEMO, FILES, NET, WINTER, gaslib, placeless, read, records_of, shell, write


def tree(directory):
    return sorted(str(p.relative_to(directory)) for p in Path(directory).rglob("*") if p.is_file())


@pytest.mark.parametrize("form", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_archives_from_disk_and_from_a_pipe(form):
    write("demo/__MACOSX/._demo.net", b"\0\5junk")
    write("demo/map.svg", "<svg/>")
    archive = os.path.basename(shutil.make_archive("pack", form, ".", "demo"))
    for result, name in (
        (gaslib("balance-check", archive), archive),
        (gaslib("balance-check", stdin=Path(archive).read_bytes()), "-"),
    ):
        report = result.find(scenario="winter")
        assert (report["file"], report["net"]) == (f"{name}/{WINTER}", f"{name}/{NET}")
        assert len(result.records) == 3


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression_is_told_by_content(module):
    for content in (read(NET).encode(), gaslib("to-json", NET).data):
        path = write("packed", module.compress(content))
        assert placeless(records_of(path)) == placeless(records_of(NET))


def test_an_archive_in_an_archive():
    shutil.make_archive("outer/inner", "gztar", "demo")
    shutil.make_archive("outer", "zip", "outer")
    assert "outer.zip/inner.tar.gz/demo.net" in {
        r["file"] for r in gaslib("info", "outer.zip").records
    }


def test_process_substitution():
    result = shell(f"gaslib balance-check <(cat {WINTER}) <(gaslib to-json {NET})")
    assert result.find(scenario="winter")["net"] == NET


def test_a_directory_without_gaslib_files_is_an_error():
    write("empty/notes.txt", "nothing")
    assert gaslib("validate", "empty", code=2).err == "empty: holds no GasLib files\n"


def test_a_link_loop_is_walked_once():
    os.symlink(".", "demo/again")
    assert len(gaslib("info", "demo").records) == len(FILES)


def test_a_run_does_not_read_its_own_output():
    for _ in range(2):
        shell("gaslib to-json demo > demo/all.jsonl")
    assert len(read("demo/all.jsonl").splitlines()) == len(records_of(*FILES))


def test_a_file_name_that_is_not_utf8():
    os.rename(NET, b"demo/n\xfc.net")
    assert gaslib("info", "demo").find(doc="net")["file"] == "demo/n\\xfc.net"


def test_reordered_and_split_streams_are_sorted_back_into_files():
    records = records_of("demo")
    shuffled = sorted(records, key=lambda record: record.get("id", ""))
    by_name = lambda result: sorted(result.records, key=lambda r: r["file"])  # noqa: E731
    assert (
        by_name(gaslib("balance-check", stdin=shuffled)) == gaslib("balance-check", "demo").records
    )
    net = gaslib("to-json", NET).data.splitlines(keepends=True)
    parts = write("a.jsonl", b"".join(net[14:])), write("b.jsonl", b"".join(net[:14]))
    assert gaslib("stats", *parts).find(kind="topology")["undeclaredNodes"] == 0


def test_a_stream_joined_to_itself_is_two_files():
    assert len(gaslib("balance-check", stdin=records_of(WINTER) * 2).records) == 2


@pytest.mark.parametrize(
    ("nets", "scn", "expected"),
    [
        (["a/x.net", "b/y.net"], "b/s.scn", "b/y.net"),
        (["a/x.net", "b/y.net"], "b/cold/s.scn", "b/y.net"),
        (["a/nets/x.net", "b/y.net"], "a/scenarios/s.scn", "a/nets/x.net"),
        (["a/east.net", "a/east-2.net"], "a/east-2-cold.scn", "a/east-2.net"),
        (["a/n1.net", "a/n11.net"], "a/n11.scn", "a/n11.net"),
        (["a/x.net", "a/y.net"], "a/s.scn", None),
    ],
)
def test_the_nearest_net_counts(nets, scn, expected):
    paths = [write(scn, read(WINTER)), *(write(net, read(NET)) for net in nets)]
    for result in (
        gaslib("balance-check", *paths),
        gaslib("balance-check", stdin=records_of(*paths)),
    ):
        assert result.records[0].get("net") == expected
        assert ("not clear which net" in result.err) == (expected is None)


def test_net_names_the_net_outright_and_find_net_looks_for_it():
    other = write("other.net", read(NET))
    assert gaslib("balance-check", "--net", other, "demo").records[0]["net"] == other
    path = write("demo/cold/s.scn", read(WINTER))
    assert "no net was given" in gaslib("balance-check", path).err
    assert gaslib("balance-check", "--find-net", path).records[0]["net"] == NET
    assert "is not a net file" in gaslib("balance-check", "--net", CS, WINTER, code=2).err


def test_out_dir_mirrors_directories_and_archives():
    write("in/a/x.net", read(NET))
    write("in/a/x.scn.gz", gzip.compress(read(WINTER).encode()))
    with zipfile.ZipFile("in/pack.zip", "w") as archive:
        archive.write(CS, "sub/y.cs")
    gaslib("to-json", "in", "--out-dir", "out")
    assert tree("out") == ["a/x.net.jsonl", "a/x.scn.jsonl", "pack/sub/y.cs.jsonl"]
    assert records_of("out/a/x.net.jsonl") == records_of("in/a/x.net")


def test_names_never_lead_out_of_the_output_directory(scratch):
    with tarfile.open("bad.tar", "w") as archive:
        for name in ("../../up.net", f"{scratch}/absolute.net", "..\\back.net"):
            member = tarfile.TarInfo(name)
            member.size = os.path.getsize(NET)
            archive.addfile(member, io.BytesIO(read(NET).encode()))
    before = tree(".")
    gaslib("convert-units", "bad.tar", "--out-dir", "a/b/out")
    gaslib("from-json", "--out-dir", "a/b/out2", stdin=records_of("bad.tar"))
    made = set(tree(".")) - set(before)
    assert len(made) == 6
    assert all(path.startswith(("a/b/out/", "a/b/out2/")) for path in made)


def test_a_link_in_the_output_directory_is_not_followed_out():
    os.makedirs("out")
    os.symlink("../elsewhere.txt", "out/demo.net.jsonl")
    assert "leads out" in gaslib("to-json", NET, "--out-dir", "out", code=2).err
    assert not os.path.exists("elsewhere.txt")


def test_two_inputs_do_not_overwrite_one_output():
    assert "both be written" in gaslib("to-json", NET, NET, "--out-dir", "out", code=2).err


def test_an_input_is_not_overwritten_by_another_format():
    assert "would overwrite" in gaslib("to-json", NET, "-o", NET, code=2).err
    assert read(NET) == read(DEMO / "demo.net")
