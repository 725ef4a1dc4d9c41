"""Judging other people's quantizers: a table with `check`, a program with the suite of reference cases."""

from exactquant.validation.checking.report import CheckReport
from exactquant.validation.checking.verdict import check
from exactquant.validation.conformance.scorecard import Scorecard, conform
from exactquant.validation.conformance.vectors import vectors

__all__ = ["CheckReport", "Scorecard", "check", "conform", "vectors"]
