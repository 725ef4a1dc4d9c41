"""Judging other people's quantizers: a table with `check`, a program with the suite of reference cases."""

from exactquant.validation.checking import check
from exactquant.validation.conformance import Scorecard, conform
from exactquant.validation.report import CheckReport
from exactquant.validation.suite import vectors

__all__ = ["CheckReport", "Scorecard", "check", "conform", "vectors"]
