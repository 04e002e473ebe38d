"""What lies in a directory is read, named as unreadable, or passed over with a note."""

import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from unittest import mock

import pytest

from helpers import (
    NET,
    SUMMER,
    WINTER,
    edit,
    gaslib,
    needs,
    placeless,
    read,
    records_of,
    shell,
    write,
)


@needs("zstd")
@pytest.mark.parametrize(
    "script", ["zstd -q -o demo/odd.scn.zst", "tar --zstd -cf demo/odd.tar.zst"]
)
def test_zstd_is_read(script):
    edit(write("odd.scn", read(WINTER)), '"480"', '"1"')
    shell(f"{script} odd.scn")
    assert "1 unbalanced" in gaslib("balance-check", "demo", code=1).err


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("more.7z", b"7z\xbc\xaf\x27\x1c"),
        ("more.rar", b"Rar!\x1a\x07\0"),
        ("a.scn.lz4", b'\x04"M\x18'),
    ],
)
def test_a_packing_that_cannot_be_read_is_named(name, start):
    write(f"demo/{name}", start + bytes(40))
    assert name in gaslib("balance-check", "demo", code=2).err


@pytest.mark.parametrize("ending", ["~", ".bak", ".orig"])
def test_backups_are_passed_over_unless_they_are_named(ending):
    backup = write(WINTER + ending, read(WINTER).replace('"480"', '"1"'))
    write(NET + ending, read(NET))
    shell("tar cf demo.tar demo")
    for source in ("demo", "demo.tar"):
        assert "looks like a backup" in gaslib("balance-check", source).err
        assert gaslib("validate", source).records == []
    gaslib("balance-check", backup, code=1)


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, text in members:
            archive.writestr(member, text)
    return buffer.getvalue()


def test_a_zips_unicode_path_field_gives_the_name():
    member = zipfile.ZipInfo("Z_rich.scn")
    field = struct.pack("<BI", 1, zlib.crc32(b"Z_rich.scn")) + "Z\u00fcrich.scn".encode()
    member.extra = struct.pack("<HH", 0x7075, len(field)) + field
    found = gaslib("info", write("a.zip", zipped((member, read(WINTER))))).records
    assert found[0]["file"] == "a.zip/Z\u00fcrich.scn"


@pytest.mark.parametrize(("name", "code"), [("paper.pdf", 0), ("more.scn", 2)])
def test_a_member_in_an_unknown_method_costs_only_itself(name, code):
    data = bytearray(zipped((name, "x" * 50), ("winter.scn", read(WINTER))))
    deflate64 = 9
    data[8] = data[data.index(b"PK\x01\x02") + 10] = deflate64
    result = gaslib("info", write("a.zip", bytes(data)), code=code)
    assert result.find(kind="info")["file"] == "a.zip/winter.scn"


def test_xz_streams_may_be_padded():
    data = read(WINTER).encode()
    padded = lzma.compress(data[:300]) + bytes(8) + lzma.compress(data[300:]) + bytes(4)
    assert gaslib("balance-check", write("a.scn.xz", padded)).records[0]["status"] == "balanced"


@pytest.mark.parametrize("members", [[NET, WINTER, SUMMER], [WINTER, SUMMER, NET]])
def test_an_archive_is_read_once(members):
    shell(f"tar czf all.tgz {' '.join(members)}")
    with mock.patch("tarfile.TarFile", wraps=tarfile.TarFile) as opening:
        result = gaslib("balance-check", "--jobs", 1, "all.tgz")
    assert [record["net"] for record in result.records] == [f"all.tgz/{NET}"] * 2
    assert opening.call_count == 1


@needs("zstd")
def test_zstd_with_a_long_window():
    shell("zstd --quiet --long=31 < demo/demo.net > long.net.zst")
    assert placeless(records_of("long.net.zst")) == placeless(records_of("demo/demo.net"))
