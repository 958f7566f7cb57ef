"""How much is read, and the error for a file that is not."""

BYTES = 500_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 5_000_000
COLUMNS = 16_384
CELLS = 50_000_000
SHEETS = 200
# The header and the separator are judged by this many rows, not counting empty ones.
HEAD_ROWS = 200


class Unreadable(ValueError):
    """Its message says why, in words that follow the name of the file or of its `sheet`."""

    sheet: str | None = None


def check_size(count: int, limit: int, unit: str) -> None:
    if count > limit:
        raise Unreadable(f"has more than {limit:,} {unit}, which is the most that can be read")
