"""The scenarios that the user has picked by name."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from ..._data.instance.spellings import is_called
from ..._data.records.blocks import Item
from ..._data.records.documents import documents
from ..._errors import GaslibError, did_you_mean, quoted
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.opening import reading_quietly
from ..._files.inputs.source import Source


class ScenarioChoice:
    """A name is that of a file, or else an id. Without any name, all scenarios are wanted."""

    def __init__(self, inputs: Inputs, sources: Iterable[Source], wanted: Sequence[str]) -> None:
        self._options = inputs.options
        self._picks = bool(wanted)
        self._whole_files: set[str] = set()
        #: By file, the ids that are wanted of it.
        self._ids: dict[str, set[str]] = {}
        self._files = [source for source in sources if source.doc == "scn"] if wanted else []
        for name in wanted:
            if not self._add(name):
                raise self._unknown(name)

    def _add(self, name: str) -> bool:
        if files := [source.name for source in self._files if is_called(source.name, name)]:
            self._whole_files.update(files)
            return True
        for file in self._files_by_id.get(name, ()):
            self._ids.setdefault(file, set()).add(name)
        return name in self._files_by_id

    @cached_property
    def _files_by_id(self) -> dict[str, list[str]]:
        files: dict[str, list[str]] = {}
        for source in self._files:
            with reading_quietly(source, self._options) as reader:
                for header, _ in documents(reader.items()):
                    files.setdefault(header["id"], []).append(source.name)
        return files

    def _unknown(self, name: str) -> GaslibError:
        hint = did_you_mean(name, list(self._files_by_id)[:5000])
        if "," in name:
            hint = "; for several, repeat the option"
        return GaslibError(f"no scenario has the id or file name {quoted(name)}{hint}")

    def among(self, sources: Iterable[Source]) -> list[Source]:
        """Without the scn files that hold no wanted scenario."""
        return [
            source
            for source in sources
            if source.doc != "scn" or source.name in self._ids or self.takes_whole(source)
        ]

    def takes_whole(self, source: Source) -> bool:
        return not self._picks or source.doc != "scn" or source.name in self._whole_files

    def wants(self, source: Source, scenario: str) -> bool:
        return self.takes_whole(source) or scenario in self._ids.get(source.name, ())

    def wanted_items(self, source: Source, items: Iterable[Item]) -> Iterator[Item]:
        if self.takes_whole(source):
            yield from items
            return
        for header, body in documents(items):
            if self.wants(source, header["id"]):
                yield header
                yield from body
