"""What is asked of the table finder, and the limits that it keeps."""

import re
from collections.abc import Sequence

import attrs

from .tables import Source

MAX_TITLE_LINES = 1000
"""Above the first row of measured data."""
MAX_TITLE_ROWS = 50
"""Above the header of a file of records."""
MAX_WRAP = 1000


@attrs.frozen(kw_only=True)
class Search:
    """Which tables are wanted, and what the user has said of them."""

    source: Source
    names: Sequence[str] = ()
    """Titles that a table must have. Of a file of records, those that it may have."""
    least_width: int = 0
    decimal: str | None = None
    thousands: str | None = None
    wrap: int = 0
    """Lines to a row, if the user has said."""
    after: str = ""
    until: str = ""
    skip: re.Pattern[str] | None = None
    every: bool = False
    """Whether all tables will be joined, so that it matters little where one ends."""
    keep_totals: bool = False
    first_line: int = 0
    """Where the rows begin, if the user has given their lines. The text ends with them."""
