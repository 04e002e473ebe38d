"""The common course of commands that turn each net, with its scenario, into one file."""

import os
from collections.abc import Callable, Iterator
from typing import Any

from .._analysis.scene import Scene, scenes
from .._errors import GaslibError
from .output import NewFile
from .session import Session


def write_scenes(
    session: Session, scenario: str | None, ending: str, render: Callable[[Scene], bytes]
) -> None:
    session.protect_inputs()
    batch = session.batch()
    instances = session.instances(batch)
    if len(instances.nets) > 1 and not session.out_dir:
        raise GaslibError(f"the input has {len(instances.nets)} nets; use --out-dir, or --net")

    def results() -> Iterator[Any]:
        for scene in scenes(batch, instances, session.records, scenario, session.tell):
            try:
                data = render(scene)
            except GaslibError as error:
                session.tell(error)
            else:
                yield from (NewFile(os.path.splitext(scene.relative)[0] + ending), data)

    session.write_files(results(), may_join=False)
