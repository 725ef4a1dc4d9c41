"""Sources: the named families, constructions on them, the user's own formulas, and their text form."""

from exactquant.sources.affine import Affine
from exactquant.sources.base import Source
from exactquant.sources.convert import as_source
from exactquant.sources.density import Pdf
from exactquant.sources.families import FAMILIES
from exactquant.sources.family import Family
from exactquant.sources.inverse import Quantile
from exactquant.sources.mixture import Mixture
from exactquant.sources.parser import parse_source
from exactquant.sources.truncated import Truncated

__all__ = [
    "FAMILIES",
    "Affine",
    "Family",
    "Mixture",
    "Pdf",
    "Quantile",
    "Source",
    "Truncated",
    "as_source",
    "parse_source",
]
