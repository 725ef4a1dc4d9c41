"""Exact numbers: formula -> mpmath value -> Arb enclosure -> digits. The only owner of precision."""
