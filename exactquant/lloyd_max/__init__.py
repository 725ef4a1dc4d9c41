"""Choosing the thresholds: a global search on a grid, then Newton's method, then a proof by intervals."""
