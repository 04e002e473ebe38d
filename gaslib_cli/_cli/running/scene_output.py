"""The common course of commands that turn each net, with its scenario, into one file."""

import os
from collections.abc import Callable, Iterable, Iterator

from ..._api.loading.library import Library
from ..._api.loading.scenes import scenes
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError
from ..._files.writing.properties import NetRows
from .jobs import Done
from .output import NewFile, Part
from .run import Run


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

    def whole(net_scenes: list[Scene]) -> Iterable[bytes]:
        return render(net_scenes[0], rows.pop(net_scenes[0].network.file, NetRows()))

    write_scene_lists(run, library, scenes(run.inputs, library, scenario, take=take), ending, whole)


def write_scene_lists(
    run: Run,
    library: Library,
    lists: Iterable[list[Scene]],
    ending: str,
    render: Callable[[list[Scene]], Iterable[bytes]],
) -> None:
    if len(library.nets) > 1 and not run.shared.out_dir:
        raise GaslibError(f"the input has {len(library.nets)} nets; use --out-dir, or --net")

    def parts() -> Iterator[Part | Done]:
        for net_scenes in lists:
            try:
                yield NewFile(os.path.splitext(net_scenes[0].relative)[0] + ending)
                yield from render(net_scenes)
            except GaslibError as error:
                run.tell(error)
                yield Done("net", is_sound=False)

    run.output.write_files(parts(), may_join=False)
