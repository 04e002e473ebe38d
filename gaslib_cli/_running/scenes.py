"""The common course of commands that turn each net, with its scenario, into one file."""

import os
from collections.abc import Callable, Iterator

from .._errors import GaslibError
from .._instance.scene import Scene
from .._loading.library import Library
from .._loading.scenes import scenes
from .output import NewFile, Part
from .run import Run


def write_scenes(
    run: Run, library: Library, scenario: str | None, ending: str, render: Callable[[Scene], bytes]
) -> None:
    if len(library.nets) > 1 and not run.shared.out_dir:
        raise GaslibError(f"the input has {len(library.nets)} nets; use --out-dir, or --net")

    def parts() -> Iterator[Part]:
        for scene in scenes(run.inputs, library, scenario):
            try:
                data = render(scene)
            except GaslibError as error:
                run.tell(error)
            else:
                yield from (NewFile(os.path.splitext(scene.relative)[0] + ending), data)

    run.output.write_files(parts(), may_join=False)
