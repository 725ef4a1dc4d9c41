"""What Hypothesis draws: laws, masses and partitions. And the search for a counterexample."""

from fractions import Fraction

from hypothesis import Phase, find, settings
from hypothesis import strategies as st

from proofs_checks.model import Law, Piece, ends, slices
from tests.oracle import proportions


def rationals(low, high):
    return st.builds(Fraction, st.integers(6 * low, 6 * high), st.just(6))


positives = st.builds(Fraction, st.integers(1, 40), st.integers(1, 7))
nonnegatives = st.just(Fraction(0)) | positives


def shares(least=1, most=5):
    """Between `least` and `most` positive fractions that sum to 1; equal ones and very unequal ones are both common."""
    return st.lists(st.integers(1, 9) | st.integers(1, 500), min_size=least, max_size=most).map(proportions)


@st.composite
def laws(draw, degree=3, slopes=positives, jumps=nonnegatives):
    """Q rises along polynomials, with kinks and jumps: a density with any number of peaks, steps and gaps."""
    pieces, value = [], draw(rationals(-9, 9))
    for start, stop in ends(draw(shares())):
        higher = draw(st.lists(rationals(0, 30), max_size=degree - 1))
        pieces.append(Piece(start, stop, (value, draw(slopes), *higher)))
        value = pieces[-1].at(stop) + draw(jumps)
    return Law(tuple(pieces))


#: Mixtures of uniform blocks. Their CDF is rational too, and exactquant reads them from `Law.text`.
block_laws = laws(degree=1)
#: Not quantile functions, since they may fall.
falling_laws = laws(slopes=rationals(-9, 9), jumps=rationals(-9, 9))


@st.composite
def partitions(draw):
    """Two to five cells in many slices. At least one cell is not an interval."""
    k = draw(st.integers(2, 5))
    labels = draw(st.permutations([*range(k), *draw(st.lists(st.integers(0, k - 1), max_size=7))]))
    labels.append(draw(st.sampled_from([label for label in range(k) if label != labels[-1]])))
    return slices(draw(shares(len(labels), len(labels))), labels)


@st.composite
def perturbed(draw, partition):
    """`partition` with a sliver of one slice traded for as much of another: the same masses, and nearly as good."""
    first, second = draw(st.permutations(partition))[:2]
    width = min(first.stop - first.start, second.stop - second.start) / draw(st.sampled_from([2, 10, 10**3, 10**30]))
    result = [piece for piece in partition if piece not in (first, second)]
    for own, other in ((first, second), (second, first)):
        cut = own.start + (own.stop - own.start - width) * draw(rationals(0, 1))
        result += [own._replace(stop=cut), other._replace(start=cut, stop=cut + width), own._replace(start=cut + width)]
    return sorted(piece for piece in result if piece.start < piece.stop)


def counterexample(claim, *strategies):
    """Arguments for which `claim` is false. Hypothesis raises NoSuchExample if it finds none."""
    search = settings(max_examples=2000, derandomize=True, database=None, phases=[Phase.generate])
    return find(st.tuples(*strategies), lambda arguments: not claim(*arguments), settings=search)
