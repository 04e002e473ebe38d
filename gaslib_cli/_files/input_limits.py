"""Where input is refused. All are far above the published library; see docs/input.md."""

MIB = 1 << 20

ELEMENT_DEPTH = 64
XML_RECORD_BYTES = 8 * MIB
JSON_RECORD_BYTES = 32 * MIB
PROLOG_BYTES = 1 * MIB
ARCHIVE_DEPTH = 4
WORKBOOK_BYTES = 256 * MIB  # unpacked
SHEET_CELLS = 10_000_000  # from A1 to the last row and column that have a value
# An archive may always expand to the floor, and beyond it by this ratio.
EXPANSION_FLOOR = 512 * MIB
EXPANSION_RATIO = 1000
