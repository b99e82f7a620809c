"""How much the intake accepts. Sizes and row counts are checked before any row is read."""

from foundation.errors import InputError, Origin

MEGABYTE = 1_000_000

FILE_BYTES = 1000 * MEGABYTE
WORKBOOK_BYTES = 100 * MEGABYTE  # a sheet is held in memory, whereas text is streamed
WORKBOOK_MEMORY_BYTES = 4000 * MEGABYTE
WORKBOOK_SECONDS = 120
GIS_MEMORY_BYTES = 4000 * MEGABYTE
GIS_SECONDS = 300  # to open a file, or to read one layer
UNPACKED_BYTES = 1000 * MEGABYTE
ARCHIVE_MEMBERS = 5000
ROWS = 10_000_000
SHEET_CELLS = 40_000_000
LINE_CHARACTERS = 1_000_000
HEADER_ROWS = 50  # how many filled rows may come before the header
BATCH_ITEMS = 100_000  # in one request
NESTING = 32  # levels of JSON or XML


def check_size(size_bytes: int, limit_bytes: int, name: str, what: str = "the file") -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{what} is {size_bytes / MEGABYTE:,.1f} MB, over the limit of {limit_bytes / MEGABYTE:,g} MB",
            Origin(name),
        )
