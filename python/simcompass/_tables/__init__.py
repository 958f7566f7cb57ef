"""Reading tables as people save them: the clean table comes out, or a message says why not."""

from .sources import is_table, read_table
from .table import Table
from .values import Cell

__all__ = ["Cell", "Table", "is_table", "read_table"]
