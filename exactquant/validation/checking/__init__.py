"""Judging a table of thresholds or levels against the optimum."""
