"""Lays downloaded GasLib files out as the tests and benchmarks expect them.

Usage: corpus.py DOWNLOADS CORPUS. Files are told by their names, in whatever archives they come.
"""

import io
import re
import shutil
import sys
import tarfile
import zipfile
from contextlib import ExitStack
from pathlib import Path, PurePosixPath

NUMBERS = "11 24 39 40 134 135 582 4197".split()
SETS = "134 582 582_95 4197".split()
KEPT_WHOLE = ("GasLib-11.zip", "GasLib-Integration.zip")
_INSTANCE = rf"(?:GasLib|Nominations)-({'|'.join(NUMBERS)})(?!\d)"


def files_in(path, data):
    """The file itself, or all that is in it at any depth."""
    if path.suffix == ".zip":
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in sorted(archive.namelist()):
                yield from files_in(path / name, archive.read(name))
    elif ".tar" in path.suffixes[-2:] or path.suffix == ".tgz":
        with tarfile.open(fileobj=io.BytesIO(data)) as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                yield from files_in(path / member.name, archive.extractfile(member).read())
    elif "__MACOSX" not in path.parts:
        yield path, data


def place_of(path):
    """Its path in the corpus, or that of the archive that it goes into."""
    numbers = re.findall(_INSTANCE, str(path))
    if path.suffix == ".xsd":
        return f"schema/{path.name}"
    if not numbers or path.suffix not in (".net", ".cs", ".cdf", ".scn"):
        return None
    folder = f"current/GasLib-{numbers[-1]}"
    if path.name.startswith("GasLib-"):
        return f"{folder}/{path.name}"
    return f"{folder}/Nominations-{numbers[-1]}{'_95' * ('_95_' in path.name)}-all.tar.xz"


def lay_out(downloads, corpus):
    with ExitStack() as stack:
        archives = {}
        for download in sorted(filter(Path.is_file, downloads.rglob("*"))):
            if download.name in KEPT_WHOLE:
                (corpus / "archives").mkdir(parents=True, exist_ok=True)
                shutil.copyfile(download, corpus / "archives" / download.name)
            name = PurePosixPath(download.relative_to(downloads))
            for path, data in files_in(name, download.read_bytes()):
                if not (place := place_of(path)):
                    continue
                target = corpus / place
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.suffix != ".xz":
                    target.write_bytes(data)
                    continue
                if target not in archives:
                    archives[target] = stack.enter_context(tarfile.open(target, "w:xz", preset=1))
                member = tarfile.TarInfo(f"nominations/{path.name}")
                member.size = len(data)
                archives[target].addfile(member, io.BytesIO(data))


def missing(corpus):
    wanted = [f"current/GasLib-{number}/*.net" for number in NUMBERS]
    wanted += [f"current/GasLib-{n.removesuffix('_95')}/Nominations-{n}-*" for n in SETS]
    wanted += [f"schema/{name}.xsd" for name in ("Gas", "Scenario", "CombinedDecisions")]
    return [pattern for pattern in wanted if not any(corpus.glob(pattern))]


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    lay_out(*map(Path, sys.argv[1:]))
    if lacking := missing(Path(sys.argv[2])):
        sys.exit(f"The downloads lack what belongs in: {', '.join(lacking)}")
    print(f"export GASLIB_CORPUS={Path(sys.argv[2]).resolve()}")
