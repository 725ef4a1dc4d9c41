"""Judging a program by its answers to a suite of reference cases."""

from exactquant.validation.conformance.scorecard import Mark, Scorecard, conform

__all__ = ["Mark", "Scorecard", "conform"]
