"""Choosing the thresholds and the levels: a global search, then Newton's method, then a proof by intervals."""
