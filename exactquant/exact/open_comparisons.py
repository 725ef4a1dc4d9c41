"""A count of the comparisons that the precision cap left open, and whose two sides were taken for equal.

If the count rises during a computation, its result rests on something that is not proved.
"""

import threading


class _OpenComparisons(threading.local):
    count = 0


#: Each thread has its own count.
OPEN_COMPARISONS = _OpenComparisons()
