"""Scenarios by nodes in one table."""

from collections.abc import Iterable, Iterator

from .._analysis.nomination import nominations
from .._records import Record, element_of, error_at
from .flat import Measure, Row, cells
from .tables import Table

MATRIX = Table("scn", "matrix")
FIELDS = tuple(
    name + side for name in ("flow", "power", "pressure") for side in ("", ".lower", ".upper")
)


def matrix_rows(records: Iterable[Record], field: str) -> Iterator[tuple[Table, Row]]:
    """A field without `.lower` or `.upper` must be fixed, as a range fits in no cell."""
    for nomination in nominations(records):
        header = nomination.header
        nomination.require_sound_ids()
        row: Row = {"scenario": header["id"], "file": header["file"]}
        for record in nomination.records:
            element = element_of(record)
            if element and record["kind"] in ("node", "innode"):
                cell = _cell(record, dict(cells(record, element, record)), field)
                if cell is not None:
                    row[
                        f"@{record['id']}" if record["id"] in ("scenario", "file") else record["id"]
                    ] = cell
        yield MATRIX, row


def _cell(record: Record, stated: dict[str, Measure], field: str) -> Measure | None:
    other = {"flow": "power", "power": "flow"}.get(field.partition(".")[0])
    if other and record.get(other):
        raise error_at(record, f"is nominated as {other}; use --field {other}, or convert-units")
    if "." in field:
        return stated.get(field)
    lower, upper = stated.get(f"{field}.lower"), stated.get(f"{field}.upper")
    if lower is None and upper is None:
        return None
    unit = (lower or upper).item["unit"]  # type: ignore[union-attr]
    if lower is None or upper is None or lower.value_in(unit) != upper.value_in(unit):
        raise error_at(
            record, f"its {field} is a range; use --field {field}.lower or {field}.upper"
        )
    return lower
