"""Choosing the masses: the Lloyd-Max quantizer, and the best one found under a limit on the entropy."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Self

from exactquant.errors import InputError, LimitError
from exactquant.exact.balls import arb, ball_of
from exactquant.exact.caching import cached
from exactquant.exact.literals import excerpt, fraction_text, ratio_text, to_fraction
from exactquant.exact.number import Exact, exact
from exactquant.exact.precision import working
from exactquant.inputs.masses import cell_count
from exactquant.limits import DEFAULT_DIGITS, MAX_CELLS, check_count, check_digits
from exactquant.lloyd_max.ball_source import BallSource
from exactquant.lloyd_max.conditions import LloydMaxProblem
from exactquant.lloyd_max.solution import LloydMaxSolution, as_given, root_near
from exactquant.lloyd_max.solver import MOST_SEARCHED_CELLS, LloydMaxSolver, has_room_for
from exactquant.quantizer import Optimality, SourceQuantizer
from exactquant.quantizer.record import Record
from exactquant.reporting.digits import DigitWriter
from exactquant.reporting.summary import Fact
from exactquant.search.ties import OneSequence
from exactquant.sources import Source
from exactquant.sources.conversion import numeric_source

_PROVING_METHODS = ("one-cell", "log-concave")
_METHODS = (*_PROVING_METHODS, "lloyd-max", "entropy-constrained", "approximate")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OptimizedQuantizer(SourceQuantizer):
    """A quantizer whose masses were chosen too. Its cells are numbered from left to right, and `p` holds `Exact`s."""

    kind: ClassVar[str] = "optimize"

    #: The k asked for. Under a limit on the entropy, fewer cells may be used.
    max_cells: int
    #: In bits; None if there is none.
    entropy_limit: Fraction | None
    solution: LloydMaxSolution

    @cached
    def entropy(self) -> Exact:
        """H(X), in bits."""
        prescribed = self.solution.problem.entropy
        return super().entropy if prescribed is None else exact(prescribed)

    def _own_record(self, write: DigitWriter) -> dict[str, Any]:
        return super()._own_record(write) | {
            "optimal_orders": None,  # no order was searched for
            "max_cells": self.max_cells,
            "entropy_limit_bits": None if self.entropy_limit is None else fraction_text(self.entropy_limit),
            "symmetric": self.solution.problem.symmetric,
            "start": [ratio_text(t) for t in self.solution.start],
        }

    def _optimal_codes(self) -> None:
        """No search compared the other orders of these masses."""

    def _opening_facts(self) -> list[Fact]:
        cells = str(self.k)
        if self.entropy_limit is not None:
            cells += f" of at most {self.max_cells}, for an entropy of at most {fraction_text(self.entropy_limit)} bits"
        return [("Source", self.source.text), ("Cells", cells)]

    @classmethod
    def of_solution(
        cls, source: Source, solution: LloydMaxSolution, k: int, entropy: Fraction | None, digits: int
    ) -> Self:
        """The quantizer of `source` that `solution` gives for the Z of its `placement`."""
        cells, method = solution.cells.placed(*source.placement()[1:]), _method(solution, k, entropy)
        codes = tuple(range(len(cells.masses)))
        # Cells are numbered from left to right, so they have one order.
        proof = Optimality("proved", method, cells.mmse, OneSequence([[code] for code in codes], codes))
        return cls(
            source=source,
            cells=cells,
            labels=tuple(code + 1 for code in codes),
            code_order=codes,
            claim=proof if method in _PROVING_METHODS else Optimality("local", method),
            digits=digits,
            max_cells=k,
            entropy_limit=entropy,
            solution=solution,
        )

    @classmethod
    def restore(cls, record: Record) -> Self:
        """A saved quantizer, from the root next to its `start`. The root is proved anew, and so are the claims."""
        k, cells = check_count(record.get("max_cells", int), "max_cells", MAX_CELLS), len(record.get("labels", list))
        limit = record.get("entropy_limit_bits", str, type(None))
        entropy, method = None if limit is None else read_entropy(limit), record.choice("method", *_METHODS)
        source, symmetric = record.source(), record.get("symmetric", bool)
        standard = source.placement()[0]
        problem = LloydMaxProblem(
            BallSource(standard), cells, entropy if method == "entropy-constrained" else None, symmetric
        )
        start = [to_fraction(item, "an item of 'start'") for item in record.get("start", list)]
        if not (0 < cells <= k and len(start) == problem.unknowns) or (symmetric and standard.profile.centre is None):
            raise InputError("'start', 'labels', 'max_cells' and 'symmetric' do not fit together")
        with working(problem.bits(start)):
            if not problem.cells(list(map(ball_of, start)), arb(0)).valid:
                raise InputError("'start' leaves a cell empty")
        solution = as_given(problem, start) if method == "approximate" else root_near(problem, start)
        if solution is None:
            raise InputError("'start' is not next to a solution of the conditions for an optimum")
        if entropy is not None and not solution.is_within(entropy):
            raise InputError("its entropy is above 'entropy_limit_bits'")
        q = cls.of_solution(source, solution, k, entropy, record.digits(cells))
        record.confirm(q.to_dict(), "p")
        claims = {"labels": list(q.labels), "order": list(q.order), "optimality": q.optimality, "method": q.method}
        for key, right in claims.items():
            if record.get(key, type(right)) != right:
                raise InputError(
                    f"'{key}' is {excerpt(record.data[key])}, but the rest of the file gives {excerpt(right)}"
                )
        return q


def read_entropy(entropy: Any) -> Fraction:
    bits = to_fraction(entropy, "the entropy")
    if bits < 0:
        raise InputError(f"the entropy must be zero or more bits, not the negative {excerpt(fraction_text(bits))}")
    return bits


def _method(solution: LloydMaxSolution, k: int, entropy: Fraction | None) -> str:
    if k == 1 or entropy == 0:
        return "one-cell"
    if not solution.stationary:
        return "approximate"
    if solution.problem.entropy is not None:
        return "entropy-constrained"
    unique = solution.problem.k == k and solution.problem.law.source.profile.log_concave
    return "log-concave" if unique and solution.mmse.rigorous else "lloyd-max"


class Optimizer:
    """The best quantizers of one source with at most k cells, at any limits on the entropy."""

    def __init__(self, source: Any, k: int | None, digits: int) -> None:
        if k is None:
            raise InputError("give the number of cells: --k or --bits (k= or bits= in Python)")
        self.k = check_count(k, "k", MAX_CELLS)
        self.digits, self.source = check_digits(digits, self.k), numeric_source(source)
        self._search = LloydMaxSolver(self.source.placement()[0])

    def check_searchable(self) -> None:
        if self.k > MOST_SEARCHED_CELLS:
            raise LimitError(f"when the entropy is restricted, k is past the limit of {MOST_SEARCHED_CELLS:,}")

    def best(self, entropy: Fraction | None = None) -> OptimizedQuantizer:
        if entropy is None or has_room_for(self.k, entropy):
            solution = self._search.least_error(self.k)
        else:
            self.check_searchable()
            solution = self._search.within_entropy(self.k, entropy)
        return OptimizedQuantizer.of_solution(self.source, solution, self.k, entropy, self.digits)


def optimize(
    source: Any, k: int | None = None, *, bits: int | None = None, entropy: Any = None, digits: int = DEFAULT_DIGITS
) -> OptimizedQuantizer:
    """The quantizer of least mean squared error with k cells of any masses: the Lloyd-Max quantizer.

    Parameters
    ----------
    source : Source, str or frozen SciPy distribution
        The distribution of W, such as "normal(0, 1)".
    k : int
        The number of cells; with `entropy`, the most.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    entropy : number, optional
        The most bits of entropy that the output may have. The result is then the best found.
    digits : int
        How many digits the result shows and saves by default. Any number can be asked of it later.

    Returns
    -------
    OptimizedQuantizer

    Examples
    --------
    >>> q = optimize("normal", k=4)
    >>> q.thresholds[2].digits(20), q.optimality
    ('0.98159882156779370590', 'proved')
    >>> q = optimize("normal", k=9, entropy=2)
    >>> q.mmse.digits(3), q.entropy == 2, q.optimality
    ('0.0889', True, 'local')
    """
    k = cell_count(k, bits)
    limit = None if entropy is None else read_entropy(entropy)
    return Optimizer(source, k, digits).best(limit)
