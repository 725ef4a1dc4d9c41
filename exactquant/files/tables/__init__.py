"""Tables as people save them: one column of numbers in, and the same table with labels out.

A `Table` gives rows of cells, whatever the kind of file. A `Column` knows which of them hold its numbers.
Nothing keeps more than a block of rows, and the file is read again for each pass.
"""

from exactquant.files.tables.column import Column
from exactquant.files.tables.labelling import check_suffix, write_labelled
from exactquant.files.tables.opening import STANDARD, open_column
from exactquant.files.tables.rows import Reading
from exactquant.files.tables.whole import read_numbers

__all__ = ["STANDARD", "Column", "Reading", "check_suffix", "open_column", "read_numbers", "write_labelled"]
