"""Users' files as people really save them: text, tables and edge lists."""

from pybridge.tables.paths import UserPath
from pybridge.tables.table import Table, read_table
from pybridge.tables.text import read_text

__all__ = ["Table", "UserPath", "read_table", "read_text"]
