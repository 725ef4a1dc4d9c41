"""A quantizer as a script that needs only mpmath, and recomputes it to any number of digits.

`source_code` writes a source's formulas and `script` the problem. `routines` is copied in, as far as it is used.
"""
