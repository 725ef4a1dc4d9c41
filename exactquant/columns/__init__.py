"""Columns of values in memory, where doubles would not do: exact decimals, dates and durations, and Arrow arrays."""
