"""The common course of commands that turn each net, with its scenario, into one file."""

import os
from collections.abc import Callable, Iterable, Iterator

from ..._api.loading.library import Library
from ..._api.loading.scenes import scenes
from ..._data.instance.scene import Scene
from ..._errors import GaslibError
from .output import NewFile, Part
from .run import Run


def write_scenes(
    run: Run, library: Library, scenario: str | None, ending: str, render: Callable[[Scene], bytes]
) -> None:
    """One scenario of each net."""
    write_scene_lists(
        run, library, scenes(run.inputs, library, scenario), ending, lambda own: render(own[0])
    )


def write_scene_lists(
    run: Run,
    library: Library,
    lists: Iterable[list[Scene]],
    ending: str,
    render: Callable[[list[Scene]], bytes],
) -> None:
    if len(library.nets) > 1 and not run.shared.out_dir:
        raise GaslibError(f"the input has {len(library.nets)} nets; use --out-dir, or --net")

    def parts() -> Iterator[Part]:
        for own in lists:
            try:
                data = render(own)
            except GaslibError as error:
                run.tell(error)
            else:
                yield from (NewFile(os.path.splitext(own[0].relative)[0] + ending), data)

    run.output.write_files(parts(), may_join=False)
