"""Tables as people save them: one column of numbers in, and the same table with labels out.

A `Table` gives rows of cells, whatever the kind of file. A `Column` knows which of them hold its numbers.
Nothing keeps more than a block of rows, and the file is read again for each pass.
"""

from exactquant.tables.column import Column
from exactquant.tables.labelling import check_suffix, write_labelled
from exactquant.tables.opening import STANDARD, open_column
from exactquant.tables.table import ReadOptions
from exactquant.tables.whole_column import read_column

__all__ = ["STANDARD", "Column", "ReadOptions", "check_suffix", "open_column", "read_column", "write_labelled"]
