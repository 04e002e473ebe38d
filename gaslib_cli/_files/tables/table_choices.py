"""What the options --column and --fill say about other people's tables."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from ..._data.format.table import ARCS, NODES
from ..._data.typed.headings import name_and_unit
from ..._data.typed.typed_table import TypedColumn
from ..._errors import BadOptions, did_you_mean, quoted
from .field_names import field_column, fields_of, kind_called, unit_in_name

_ALL_UNKNOWN = "*"


class TableChoices:
    def __init__(self, columns: Mapping[str, str | None], fill: Mapping[str, object]) -> None:
        """Raises BadOptions."""
        self.drops_unknown = _ALL_UNKNOWN in columns
        if columns.get(_ALL_UNKNOWN):
            raise BadOptions("in `column`, * can only drop columns, as in '*='")
        self._renames = {old: new or "" for old, new in columns.items() if old != _ALL_UNKNOWN}
        #: By kind, which may be empty, and field: the text and the unit that its name gave.
        self._fill: dict[tuple[str, str], tuple[str, str]] = {}
        for name, value in fill.items():
            kind, field = _kind_and_field(name)
            self._fill[kind, field.name] = str(value), field.unit
        self._used: set[object] = set()
        #: By quantity and unit, how many values the tables have in it.
        self.units: Counter[tuple[str, str]] = Counter()

    def renamed(self, column: TypedColumn) -> TypedColumn | None:
        """None for one that is to be dropped. It keeps its unit, unless the new name has one."""
        for same in (str, str.lower):
            for old, new in self._renames.items():
                if same(old) in (same(column.heading), same(column.name)):
                    self._used.add(old)
                    name, unit = name_and_unit(new)
                    unit = unit or column.unit or unit_in_name(column.name, name)
                    return column._replace(heading=new, name=name, unit=unit) if new else None
        return column

    def filling(self, kind: str, field: str) -> tuple[str, str] | None:
        """The text and its unit for a missing cell. Each call counts as a use."""
        for key in ((kind, field), ("", field)):
            if key in self._fill:
                self._used.add(key)
                return self._fill[key]
        return None

    def kind_among(self, kinds: Collection[str]) -> str | None:
        """The one that --fill gives to rows without a kind, if it is one of these."""
        kind = kind_called(self._fill.get(("", "kind"), ("", ""))[0])
        return kind if kind in kinds and self.filling("", "kind") else None

    def fields_for(self, kind: str) -> dict[str, bool]:
        """Each with whether it was named for just this kind."""
        return {field: bool(of) for of, field in sorted(self._fill) if of in ("", kind)}

    def idle(self) -> Iterator[str]:
        for old in (old for old in self._renames if old not in self._used):
            yield f"--column has no effect for {quoted(old)}, as no table has that heading"
        for key in (key for key in self._fill if key not in self._used):
            yield f"--fill has no effect for {'.'.join(filter(None, key))}, as no row lacks it"


def _kind_and_field(name: str) -> tuple[str, TypedColumn]:
    """Of `pressureMax`, or of `pipe.pressureMax`."""
    start, _, rest = name.partition(".")
    kind = kind_called(start) if rest else None
    heading = rest if kind else name
    field = field_column(TypedColumn(0, heading, *name_and_unit(heading)))
    if field is None:
        known = {
            each for element in (*NODES.values(), *ARCS.values()) for each in fields_of(element)
        }
        raise BadOptions(f"`fill`: there is no field {quoted(name)}{did_you_mean(heading, known)}")
    return kind or "", field
