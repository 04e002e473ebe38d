"""From downloads to a corpus."""

import shutil
import sys
import tarfile
from pathlib import Path

from helpers import NET, ROOT, WINTER, gaslib, read, shell, write


def test_files_find_their_places_and_what_is_lacking_is_named():
    write("one/GasLib-582-v9/GasLib-582-v9.net", read(NET))
    write("one/__MACOSX/GasLib-582-v9.net", "junk")
    write("one/GasLib-582-v9/picture.svg", "<svg/>")
    for name in ("nomination_cold_1", "nomination_cold_95_1"):
        write(f"inner/{name}.scn", read(WINTER))
    shutil.make_archive("one/Nominations-582-v9", "zip", "inner")
    shutil.make_archive("downloads/GasLib-582-v9", "zip", "one")
    write("downloads/Gas.xsd", "<schema/>")
    result = shell(f"{sys.executable} {ROOT}/tests/corpus.py downloads corpus", code=1)
    assert "GasLib-4197" in result.err
    assert "582" not in result.err
    folder = Path("corpus/current/GasLib-582")
    assert len(list(folder.iterdir())) == 3
    with tarfile.open(next(folder.glob("Nominations-582_95-*"))) as archive:
        assert archive.getnames() == ["nominations/nomination_cold_95_1.scn"]
    assert "2 balanced" in gaslib("balance-check", folder).err
    assert read("corpus/schema/Gas.xsd") == "<schema/>"
