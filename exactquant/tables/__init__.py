"""Tables as people save them: one column of values in, and the same table with labels out.

A `Table` gives blocks of rows, whatever the kind of file, and a `Column` gives their values. Apache Arrow parses and
writes the bulk. Python works out the layout, and takes the rows and cells that are out of the ordinary. Nothing keeps
more than a block, and the file is read again for each pass.
"""

from exactquant.tables.column import Column
from exactquant.tables.labelling import check_suffix, write_labelled
from exactquant.tables.opening import STANDARD, open_column
from exactquant.tables.table import ReadOptions
from exactquant.tables.whole_column import read_column, read_columns

__all__ = [
    "STANDARD",
    "Column",
    "ReadOptions",
    "check_suffix",
    "open_column",
    "read_column",
    "read_columns",
    "write_labelled",
]
