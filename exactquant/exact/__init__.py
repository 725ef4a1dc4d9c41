"""Exact numbers: formula -> mpmath value -> Arb enclosure -> digits. The only owner of precision.

This file imports nothing, so that `errors` and `limits` load without SymPy.
"""
