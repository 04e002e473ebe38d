"""What an edit does to one file, so that nothing disappears unnamed."""

from collections import Counter
from dataclasses import dataclass, field

from ...._errors import counted, listed

_MOST_NAMED = 10


@dataclass
class EditReport:
    #: How many elements were changed, added and deleted, by those words.
    counts: Counter[str] = field(default_factory=Counter)
    deleted: list[str] = field(default_factory=list)
    #: By field, the elements that lose it.
    lost: dict[str, list[str]] = field(default_factory=dict)
    #: By new id, the old one.
    renamed: dict[str, str] = field(default_factory=dict)
    #: The fields that get other values.
    fields: set[str] = field(default_factory=set)

    def __str__(self) -> str:
        parts = [f"{counted(count, 'element')} {what}" for what, count in self.counts.items()]
        losses = [f"gone: {listed(self.deleted, _MOST_NAMED)}"] if self.deleted else []
        if self.renamed:
            names = (f"{old} to {new}" for new, old in self.renamed.items())
            losses.append(f"renamed: {listed(names, _MOST_NAMED)}")
        for name, elements in list(self.lost.items())[:_MOST_NAMED]:
            losses.append(f"without {name}: {listed(elements, _MOST_NAMED)}")
        if len(self.lost) > _MOST_NAMED:
            losses.append(f"without {counted(len(self.lost) - _MOST_NAMED, 'more field')}")
        return "; ".join([", ".join(parts), *losses])
