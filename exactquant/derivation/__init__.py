"""Derivations: the way from a density to the MMSE, worked by SymPy, checked, and written out.

setting, algebra, integrals     symbols and assumptions; simplifying; one checked integral
law, working, formulas, cells   source -> stretches -> f, F, Q, G -> thresholds, means, MMSE
source_steps, cell_steps        what is said at each step
notation, document, step        how it is written as text, Markdown and LaTeX
"""

from exactquant.derivation.result import Derivation, derive
from exactquant.derivation.step import Step

__all__ = ["Derivation", "Step", "derive"]
