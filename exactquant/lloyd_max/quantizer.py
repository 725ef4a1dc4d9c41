"""Choosing the masses: the Lloyd-Max quantizer, or the best with tied levels or under a limit on the entropy."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Self

from exactquant.arrays import usual_errstate
from exactquant.errors import InputError, LimitError
from exactquant.exact.caching import cached
from exactquant.exact.literals import excerpt, fraction_text, to_fraction
from exactquant.exact.number import Exact, exact
from exactquant.inputs.masses import NumberList, cell_count
from exactquant.inputs.text_files import names_a_file
from exactquant.limits import DEFAULT_DIGITS, MAX_CELLS, check_count, check_digits
from exactquant.lloyd_max.ball_source import BallSource
from exactquant.lloyd_max.conditions import LloydMaxProblem
from exactquant.lloyd_max.constraint import read_constraint
from exactquant.lloyd_max.solution import LloydMaxSolution, restored
from exactquant.lloyd_max.solver import MOST_SEARCHED_CELLS, LloydMaxSolver, has_room_for
from exactquant.lloyd_max.tied_levels import PROVING_METHODS, TiedLevels, best_tied, restore_tied
from exactquant.quantizer import Optimality, Partition, SourceQuantizer
from exactquant.quantizer.record import Record
from exactquant.reporting.digits import DigitWriter
from exactquant.reporting.summary import Fact
from exactquant.search.ties import OneSequence
from exactquant.sources import Source
from exactquant.sources.conversion import numeric_source

_PROVING_METHODS = ("one-cell", "log-concave", *PROVING_METHODS)
_FREE_METHODS = ("one-cell", "log-concave", "lloyd-max", "entropy-constrained", "approximate")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OptimizedQuantizer(SourceQuantizer):
    """A quantizer whose masses were chosen too. Its cells are numbered from left to right, and `p` holds `Exact`s.

    If the levels are tied down, each value goes to the nearest level, and `levels` and `mmse` are for those levels
    and not for the centroids. A level whose cell is outside the support stays, with a mass of zero.

    Attributes
    ----------
    max_cells : int
        The k asked for. Under a limit on the entropy, fewer cells may be used.
    entropy_limit : Fraction or None
        In bits; None if there is none.
    solution : LloydMaxSolution or TiedLevels
        What the search found, from which the figures are worked out.
    """

    kind: ClassVar[str] = "optimize"

    max_cells: int
    entropy_limit: Fraction | None
    solution: LloydMaxSolution | TiedLevels

    @property
    def _tied(self) -> TiedLevels | None:
        return self.solution if isinstance(self.solution, TiedLevels) else None

    @property
    def uniform(self) -> bool:
        """Whether the levels are in equal steps: they are the source's mean plus `scale` times `grid`."""
        return self._tied is not None and self._tied.constraint.uniform

    @property
    def grid(self) -> tuple[Fraction, ...] | None:
        """Ascending values of which the levels are `scale` times, about the mean if `uniform`; or None."""
        return None if self._tied is None else self._tied.constraint.grid

    @property
    def pins(self) -> tuple[Fraction, ...] | None:
        """The levels that were given, ascending; or None. Each other level is its cell's centroid."""
        return None if self._tied is None else self._tied.constraint.pins

    @property
    def scale(self) -> Exact | None:
        """The step of a uniform quantizer, or the scale of a grid; or None."""
        return None if self._tied is None else self._tied.scale

    @cached
    def levels(self) -> tuple[Exact | None, ...]:
        """From left to right: the centroids, unless the levels are tied down."""
        return self.cells.centroids if self._tied is None else self._tied.levels

    @property
    def mmse(self) -> Exact:
        """The mean squared error with `levels`."""
        return self.cells.mmse if self._tied is None else self._tied.mmse

    @cached
    def entropy(self) -> Exact:
        """H(X), in bits."""
        prescribed = None if isinstance(self.solution, TiedLevels) else self.solution.problem.entropy
        return super().entropy if prescribed is None else exact(prescribed)

    def _own_record(self, write: DigitWriter) -> dict[str, Any]:
        return super()._own_record(write) | {
            "optimal_orders": None,  # no order was searched for
            "max_cells": self.max_cells,
            "entropy_limit_bits": None if self.entropy_limit is None else fraction_text(self.entropy_limit),
            "uniform": False,
            "grid": None,
            "pins": None,
            **({} if self._tied is None else self._tied.constraint.record()),
            "scale": write(self.scale, "scale"),
            **self.solution.record,
        }

    def _opening_facts(self) -> list[Fact]:
        cells = str(self.k)
        if self.entropy_limit is not None:
            cells += f" of at most {self.max_cells}, for an entropy of at most {fraction_text(self.entropy_limit)} bits"
        if self._tied is not None:
            return [("Source", self.source.text), ("Cells", cells), ("Levels", str(self._tied.constraint))]
        return [("Source", self.source.text), ("Cells", cells)]

    def _error_facts(self, record: dict[str, Any]) -> list[Fact]:
        scale = [] if self.scale is None else [("Step" if self.uniform else "Scale", record["scale"])]
        return [*scale, *super()._error_facts(record)]

    @classmethod
    def _of(cls, cells: Partition, mmse: Exact, claim: Optimality, **fields: Any) -> Self:
        """`claim` is a local or a bounded one, which its method may raise to a proof."""
        codes = tuple(range(len(cells.masses)))
        if claim.method in _PROVING_METHODS and (mmse.rigorous or claim.method in ("one-cell", "all-pinned")):
            # Cells are numbered from left to right, so they have one order.
            order = OneSequence([[code] for code in codes], codes)
            claim = Optimality("proved", claim.method, mmse, order, claim.unresolved_ties)
        return cls(cells=cells, labels=tuple(code + 1 for code in codes), code_order=codes, claim=claim, **fields)

    @classmethod
    def of_solution(
        cls, source: Source, solution: LloydMaxSolution, k: int, entropy: Fraction | None, digits: int
    ) -> Self:
        """The quantizer of `source` that `solution` gives for the Z of its `placement`."""
        cells, claim = (
            solution.cells.placed(*source.placement()[1:]),
            Optimality("local", _method(solution, k, entropy)),
        )
        return cls._of(
            cells,
            cells.mmse,
            claim,
            source=source,
            digits=digits,
            max_cells=k,
            entropy_limit=entropy,
            solution=solution,
        )

    @classmethod
    def of_tied(cls, tied: TiedLevels, digits: int) -> Self:
        """The quantizer that has the levels `tied`, and shows `digits` digits."""
        bound = tied.lower_bound if tied.mmse.rigorous else None
        claim = Optimality("local" if bound is None else "bounded", tied.method, bound, None, tied.unresolved_ties)
        fields = {"source": tied.source, "max_cells": tied.constraint.k, "entropy_limit": None, "solution": tied}
        return cls._of(tied.cells, tied.mmse, claim, digits=digits, **fields)

    @classmethod
    def _restore_free(cls, record: Record, k: int) -> Self:
        cells, limit = len(record.get("labels", list)), record.get("entropy_limit_bits", str, type(None))
        entropy, method = None if limit is None else read_entropy(limit), record.choice("method", *_FREE_METHODS)
        source, misfit = record.source(), "'start', 'labels', 'max_cells' and 'symmetric' do not fit together"
        if not 0 < cells <= k:
            raise InputError(misfit)
        law, prescribed = BallSource(source.placement()[0]), entropy if method == "entropy-constrained" else None
        problem = LloydMaxProblem(law, cells, prescribed, record.get("symmetric", bool))
        solution = restored(problem, record.get("start", list), method != "approximate", misfit)
        if entropy is not None and not solution.is_within(entropy):
            raise InputError("its entropy is above 'entropy_limit_bits'")
        return cls.of_solution(source, solution, k, entropy, record.digits(cells))

    @classmethod
    def restore(cls, record: Record) -> Self:
        """A saved quantizer, from the root next to its `start`, which is proved anew.

        So is the claim, unless it rests on a search of the scales or of the ways to share out levels among pins.
        """
        k = check_count(record.get("max_cells", int), "max_cells", MAX_CELLS)
        uniform = record.get("uniform", bool, default=False)
        grid, pins = (record.get(key, list, type(None), default=None) for key in ("grid", "pins"))
        if (constraint := read_constraint(k, uniform, None if uniform else grid, pins)) is None:
            q = cls._restore_free(record, k)
        else:
            q = cls.of_tied(restore_tied(record.source(), constraint, record), record.digits(k))
        record.confirm(q._record(DigitWriter(q.digits)), "p", *(() if q.scale is None else ("scale", "grid")))
        claims = {"labels": list(q.labels), "order": list(q.order), "optimality": q.optimality, "method": q.method}
        for key, right in claims.items():
            if record.get(key, type(right)) != right:
                raise InputError(
                    f"'{key}' is {excerpt(record.data[key])}, but the rest of the file gives {excerpt(right)}"
                )
        return q


def read_entropy(entropy: Any) -> Fraction:
    """A limit on the `entropy`, in bits, as it was typed."""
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


def _distribution(source: Any) -> Source:
    """`numeric_source`, with advice for someone who gives data."""
    try:
        return numeric_source(source)
    except InputError:
        is_file = isinstance(source, os.PathLike) or (isinstance(source, str) and names_a_file(source))
        if not is_file and (isinstance(source, str | Source) or not hasattr(source, "__len__")):
            raise
    raise InputError(
        f"optimize takes a distribution, such as normal(0, 1), and {excerpt(os.fspath(source)) if is_file else 'this'} "
        f"looks like data; for the best k groups of data, use `exactquant cluster FILE --k N` (`cluster` in Python)"
    )


class Optimizer:
    """The best quantizers of one source with at most k cells, at any limits on the entropy."""

    def __init__(self, source: Any, k: int | None, digits: int) -> None:
        if k is None:
            raise InputError("give the number of cells: --k or --bits (k= or bits= in Python)")
        self.k = check_count(k, "k", MAX_CELLS)
        self.digits, self.source = check_digits(digits, self.k), _distribution(source)
        self._search = LloydMaxSolver(self.source.placement()[0])

    def check_searchable(self) -> None:
        """Raise an error if k is too large for a search under a limit on the entropy."""
        if self.k > MOST_SEARCHED_CELLS:
            raise LimitError(f"when the entropy is restricted, k is past the limit of {MOST_SEARCHED_CELLS:,}")

    def best(self, entropy: Fraction | None = None) -> OptimizedQuantizer:
        """The best found with at most `entropy` bits, or with any entropy."""
        if entropy is None or has_room_for(self.k, entropy):
            solution = self._search.least_error(self.k)
        else:
            self.check_searchable()
            solution = self._search.within_entropy(self.k, entropy)
        return OptimizedQuantizer.of_solution(self.source, solution, self.k, entropy, self.digits)


@usual_errstate
def optimize(
    source: Any,
    k: int | None = None,
    *,
    bits: int | None = None,
    entropy: Any = None,
    uniform: bool = False,
    grid: NumberList | None = None,
    pin: NumberList | None = None,
    digits: int = DEFAULT_DIGITS,
) -> OptimizedQuantizer:
    """The quantizer of least mean squared error with k cells of any masses: the Lloyd-Max quantizer.

    One of `entropy`, `uniform`, `grid` and `pin` may restrict the choice.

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
    uniform : bool
        The k levels are in equal steps, centred on the mean. The result's `scale` is the best step.
    grid : list or str, optional
        Instead of `k`: the levels are these values, or those of "fp4" or "fp8", times the best positive `scale`.
    pin : list or str, optional
        Values that must be among the k levels.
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
    >>> optimize("normal", grid="fp4").scale.digits(10)
    '0.4870791786'
    """
    k = cell_count(k, bits)
    if (constraint := read_constraint(k, uniform, grid, pin)) is not None:
        if entropy is not None:
            raise InputError("--entropy cannot be combined with --uniform, --grid or --pin")
        digits = check_digits(digits, constraint.k)
        return OptimizedQuantizer.of_tied(best_tied(_distribution(source), constraint), digits)
    limit = None if entropy is None else read_entropy(entropy)
    return Optimizer(source, k, digits).best(limit)
