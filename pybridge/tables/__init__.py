"""Users' files as people really save them: text, tables and edge lists."""

from pybridge.tables.edges import read_edges
from pybridge.tables.graph import Edge, EdgeList
from pybridge.tables.numbers import is_missing, is_number
from pybridge.tables.paths import UserPath
from pybridge.tables.table import Table, fold, read_table
from pybridge.tables.text import read_bytes, read_text

__all__ = [
    "Edge",
    "EdgeList",
    "Table",
    "UserPath",
    "fold",
    "is_missing",
    "is_number",
    "read_bytes",
    "read_edges",
    "read_table",
    "read_text",
]
