"""The common course of commands that turn each net, with its scenario, into one file."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ..._api.loading.scenes import scenes
from ..._data.instance.scenario import Scene
from ..._data.records import Record
from ..._errors import GaslibError
from ..._files.writing.graphs import NetRows
from .jobs import Done
from .output import NewFile, Part
from .run import Run

if TYPE_CHECKING:
    pass


def write_scenes(
    run: Run, scenario: list[str], ending: str, render: Callable[[Scene, NetRows], Iterable[bytes]]
) -> None:
    """One scenario of each net."""
    library = run.library(run.batch(reports=True))
    rows = dict[str, NetRows]()

    def take(record: Record) -> None:
        if record["file"] not in rows:
            rows[record["file"]] = NetRows()
        rows[record["file"]].add(record)

    if len(library.nets) > 1 and not run.shared.out_dir:
        raise GaslibError(f"the input has {len(library.nets)} nets; use --out-dir, or --net")

    def parts() -> Iterator[Part | Done]:
        for scene, *_ in scenes(run.inputs, library, scenario, take=take):
            try:
                yield NewFile(os.path.splitext(scene.relative)[0] + ending)
                yield from render(scene, rows.pop(scene.network.file, NetRows()))
            except GaslibError as error:
                run.tell(error)
                yield Done("net", is_sound=False)

    run.output.write_files(parts(), may_join=False)
