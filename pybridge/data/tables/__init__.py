"""Users' files as people really save them: text, tables and edge lists."""

from pybridge.data.tables.edges import read_edges
from pybridge.data.tables.graph import Edge, EdgeList
from pybridge.data.tables.numbers import is_missing, is_number
from pybridge.data.tables.paths import UserPath
from pybridge.data.tables.table import Table, fold, read_table
from pybridge.data.tables.text import read_bytes, read_text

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
