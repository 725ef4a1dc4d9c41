"""`derive`, and the `Derivation` that it returns."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy

from exactquant.derivation.steps.cell_steps import CellSteps, general_steps
from exactquant.derivation.steps.source_steps import SourceSteps
from exactquant.derivation.steps.step import WIDTH, Step
from exactquant.derivation.symbolic.cell_formulas import FEW, CellFormulas
from exactquant.derivation.symbolic.distribution import SymbolicDistribution
from exactquant.derivation.symbolic.masses import read_any_masses
from exactquant.derivation.symbolic.source_formulas import SourceFormulas
from exactquant.derivation.symbolic.symbols import SymbolTable, with_values
from exactquant.derivation.typesetting.blocks import PREAMBLE, Paragraph, equation, say
from exactquant.derivation.typesetting.notation import listed
from exactquant.errors import InputError, LimitError
from exactquant.exact.literals import excerpt
from exactquant.exact.precision import locked, serialized
from exactquant.exact.special_functions import Expr
from exactquant.exact.timebox import within
from exactquant.inputs.labels import Label, read_labels
from exactquant.inputs.masses import NumberList, cell_count
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, check_digits, check_time_limit
from exactquant.quantizer import Quantizer
from exactquant.reporting.result import Result
from exactquant.reporting.summary import Summary
from exactquant.sources import Source, as_source
from exactquant.sources.expressions import expr_text

FORMAT = "exactquant-derivation/1"
FORMATS = ("text", "latex", "markdown")

_SYMBOLIC_SECONDS = 45.0


def _result_of(name: str, what: str) -> Any:
    return property(lambda self: self[name].expr, doc=what)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Derivation(Result):
    """The way from a density to the MMSE. `print` it, show it in Jupyter, or take each step as a SymPy object.

    Formulas are in the plain symbols w (a value) and u (a probability), and in the caller's own; see `symbols`.
    """

    source: Source
    #: None if no masses were given; then `labels` and `order` are None too.
    p: tuple[Expr, ...] | None
    labels: tuple[Label, ...] | None
    #: The labels from left to right: the best order, or as listed where that depends on a symbol.
    order: tuple[Label, ...] | None
    steps: tuple[Step, ...]
    #: The symbols in the formulas, by name.
    symbols: dict[str, Expr]
    #: The inequalities that the formulas rest on.
    assumptions: tuple[Expr, ...]
    #: G(u), the integral of Q from 0 to u.
    integral: Expr
    mean: Expr
    #: The two limits in `segment_integral`.
    limits: tuple[Expr, Expr]
    #: For each integral: "of", "integrand", "variable", "from", "result", "method" and "checks".
    integrals: tuple[dict[str, Any], ...]
    #: Whether the finished formulas agreed with the enclosures that `design` works from.
    confirmed: bool
    #: What `design` gives, if nothing is symbolic.
    quantizer: Quantizer | None
    _verdict: Paragraph

    density = _result_of("density", "f(w), inside the support.")
    cdf = _result_of("cdf", "F(w), inside the support.")
    quantile = _result_of("quantile", "Q(u).")
    substitution = _result_of("substitution", "An equation between two integrals; several, for a source in parts.")
    segment_integral = _result_of("segment_integral", "The integral of Q between `limits`.")
    variance = _result_of("variance", "Var(W).")
    thresholds = _result_of("thresholds", "Ascending.")
    levels = _result_of("levels", "The conditional means: levels[i] belongs to p[i]. With no masses, one formula.")
    mmse = _result_of("mmse", "The MMSE of `order`.")
    orders = _result_of("orders", "(order, MMSE) for every order of a few masses, which are numbered from 1.")

    def __getitem__(self, name: str) -> Step:
        for step in self.steps:
            if step.name == name:
                return step
        raise _NoSuchStep(f"there is no step {name!r} here; the steps are {', '.join(s.name for s in self.steps)}")

    def __iter__(self) -> Any:
        return iter(self.steps)

    def _title(self) -> Paragraph:
        return say("Derivation for @", self.source.text)

    def text(self, width: int = WIDTH) -> str:
        steps = (step.text(width, f"{n}. ") for n, step in enumerate(self.steps, 1))
        return "\n\n".join([self._title().text(width), *steps, self._verdict.text(width)])

    def markdown(self) -> str:
        steps = (step.markdown(f"{n}. ") for n, step in enumerate(self.steps, 1))
        return "\n\n".join([f"## {self._title().markdown()}", *steps, self._verdict.markdown()])

    def latex(self) -> str:
        """A whole document, for pdflatex."""
        title = rf"{{\Large\bfseries {self._title().latex()}\par}}"
        body = [title, *(step.latex() for step in self.steps), self._verdict.latex()]
        return PREAMBLE + "\\begin{document}\n\n" + "\n\n".join(body) + "\n\n\\end{document}"

    def render(self, format: str = "text") -> str:
        """As "text", "latex" or "markdown"."""
        return getattr(self, check_format(format))()

    @serialized
    def to_dict(self, digits: int | None = None) -> dict[str, Any]:
        """The JSON form, with formulas as SymPy prints them."""
        return {
            "format": FORMAT,
            "source": self.source.text,
            "p": _plain(self.p),
            "labels": _plain(self.labels),
            "order": _plain(self.order),
            "assumptions": _plain(self.assumptions),
            "mean": _plain(self.mean),
            "integral": _plain(self.integral),
            "limits": _plain(self.limits),
            "steps": [{"name": step.name, "title": step.title, "result": _plain(step.expr)} for step in self.steps],
            "integrals": [{key: _plain(value) for key, value in entry.items()} for entry in self.integrals],
            "confirmed": self.confirmed,
            "design": None if self.quantizer is None else self.quantizer.to_dict(digits),
        }

    def summary(self, digits: int | None = None) -> Summary:
        """The titles of the steps. `text` has the steps themselves."""
        rows = [(n, step.name, step.title) for n, step in enumerate(self.steps, 1)]
        return Summary([("Source", self.source.text)], ("step", "name", "title"), rows)

    def _repr_html_(self) -> None:
        """Jupyter then shows the Markdown, whose formulas it typesets."""

    def __str__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def __repr__(self) -> str:
        masses = "any masses" if self.p is None else f"k={len(self.p)}"
        name = self.source.text if len(self.source.text) <= 50 else self.source.text[:47] + "..."
        return f"<Derivation for {name}, {masses}, {len(self.steps)} steps>"


class _NoSuchStep(InputError, AttributeError):
    """Also an AttributeError, so that `hasattr` and tab completion work on a derivation that lacks the step."""


def _plain(item: Any) -> Any:
    if isinstance(item, tuple | sympy.Tuple):
        return [_plain(part) for part in item]
    return expr_text(item) if isinstance(item, sympy.Basic) else item


def check_format(format: object) -> str:
    if format not in FORMATS:
        raise InputError(f"the format must be text, latex or markdown, not {excerpt(format)}")
    return str(format)


def _verdict(confirmed: bool, setting: SymbolTable) -> Paragraph:
    sample = [equation(s, value).sides for s, value in setting.sample.items() if s not in setting.abbreviations]
    where = (
        say(" Numerical checks were made at $@$.", listed([listed(list(s), " = ") for s in sample])) if sample else ""
    )
    if confirmed:
        return say("Last check: the finished formulas agree with the values that the design command computes.@", where)
    return say(
        "NOT confirmed: the finished formulas could not be evaluated to agree with the values that the design command "
        "computes, as happens where they cancel hundreds of digits or take too long. Any decimals above are that "
        "command's.@",
        where,
    )


def _parsed(text: str) -> Source:
    """The usual name for a rate is a word that Python's parser, which reads source text, keeps for itself."""
    stand_in, rate = sympy.symbols("lamda lambda", real=True)
    renamed, count = re.subn(r"\blambda\b(?!\s*=)", stand_in.name, text)
    source = as_source(renamed, symbols=True)
    return with_values(source, {stand_in: rate}) if count else source


def _integrals(working: SymbolicDistribution) -> tuple[dict[str, Any], ...]:
    outward = working.setting.outward
    return tuple(
        {"of": f"E[{part.name}**{n}]", "integrand": outward(job.integrand), "variable": outward(job.variable)}
        | {"from": outward(job.start), "result": outward(job.partial), "method": job.method, "checks": job.checks}
        for part in working.parts
        for n, job in enumerate(part.integrals)
    )


def derive(
    source: Any,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    bits: int | None = None,
    labels: str | Iterable[Any] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> Derivation:
    """Derive the quantile function, its segment integral, the conditional means and the MMSE, step by step.

    Parameters and masses may be symbols, typed or SymPy's. The masses may be left out.

    Parameters
    ----------
    source : Source, str or frozen SciPy distribution
        The distribution of W, such as "normal(0, 1)".
    p : list or str, optional
        The mass of each code. They sum to 1.
    weights : list or str, optional
        Instead of `p`: masses in any proportions.
    k : int, optional
        Instead of `p`: that many equal masses.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    labels : list or str, optional
        A name for each code; by default 1..k.
    time_limit : float
        If no proof fits in this many seconds, the best order found comes back as "bounded".
    digits : int
        Significant digits in the decimals.

    Returns
    -------
    Derivation

    Examples
    --------
    >>> derive("uniform(a, b)", "p1, p2, p3").mmse
    (-a + b)**2*(p1**3 + p2**3 + p3**3)/12
    """
    k = cell_count(k, bits)
    with locked():
        typed = isinstance(source, str)
        source = _parsed(source) if typed else as_source(source)
        masses = read_any_masses(p, weights, k, {} if typed else {s.name: s for s in source.free_symbols})
        if masses is None and labels is not None:
            raise InputError("labels name the masses, so give the masses too (--p, --weights or --k)")
        names = None if masses is None else read_labels(labels, len(masses))
        digits, time_limit = check_digits(digits, len(masses or "1")), check_time_limit(time_limit)
        setting = SymbolTable(source, set().union(*(mass.free_symbols for mass in masses or ())), typed)

        def symbolic_work() -> tuple[SymbolicDistribution, SourceFormulas]:
            working = SymbolicDistribution(source, setting)
            return working, SourceFormulas(source, working)

        if (done := within(_SYMBOLIC_SECONDS, symbolic_work)) is None:
            raise LimitError(f"the derivation is past the limit of {_SYMBOLIC_SECONDS:g} s; `design` gives the numbers")
        working, formulas = done
        confirmed, cells = formulas.confirmed(), None
        if masses is not None and names is not None:
            cells = CellFormulas(source, formulas, [setting.inward(mass) for mass in masses], names)
    if cells is not None:
        cells.find_order(digits, time_limit)
    with locked():
        confirmed &= cells is None or cells.quantizer is None or len(cells.order) > FEW or cells.confirmed()
        first = SourceSteps(working, formulas)
        return Derivation(
            source=source,
            p=setting.outward(masses),
            labels=names,
            order=None if cells is None else tuple(cells.labels[code] for code in cells.order),
            steps=(*first.steps(), *(general_steps(formulas) if cells is None else CellSteps(cells).steps())),
            symbols=setting.symbols | {s.name: s for s in setting.outward((setting.w, setting.u, *first.limits))},
            assumptions=setting.outward(tuple(setting.assumptions)),
            integral=setting.outward(formulas.integral(setting.u)),
            mean=setting.outward(formulas.mean),
            limits=setting.outward(first.limits),
            integrals=_integrals(working),
            confirmed=confirmed,
            quantizer=None if cells is None or source.free_symbols else cells.quantizer,
            _verdict=_verdict(confirmed, setting),
        )
