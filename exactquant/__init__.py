"""The exact reference for scalar quantizers with a chosen output distribution.

>>> import exactquant as eq
>>> eq.design(eq.Normal(), [0.1, 0.2, 0.3, 0.4]).order
(1, 3, 4, 2)
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

#: Public names load on first use, so that `exactquant --help` does not wait for SymPy.
_HOMES = {
    "exact.errors": "ExactQuantError InputError LimitError MissingExtraError PrecisionError",
    "exact.number": "Exact",
    "sources": "Affine Mixture Pdf Quantile Source Truncated as_source",
    "quantizer": "Quantizer",
    "solve": "mmse",
    "samples": "fit SampleQuantizer",
    "derivation": "derive Derivation",
    "applications.designing": "design",
    "applications.optimized": "optimize OptimizedQuantizer",
    "applications.curve": "entropy_curve EntropyCurve",
    "applications.channels": "Capacity Channel ChannelQuantizer Feedback as_channel capacity feedback",
    "validation": "check CheckReport conform Scorecard vectors",
    "files.exporting": "export",
    "loading": "load",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}


def _families() -> dict[str, Any]:
    families = importlib.import_module("exactquant.sources.families").FAMILIES
    return {family.__name__: family for family in families.values()}


def __dir__() -> list[str]:
    return sorted([*_HOME_OF, *_families()])


if TYPE_CHECKING:
    from exactquant.applications.channels import Capacity as Capacity
    from exactquant.applications.channels import Channel as Channel
    from exactquant.applications.channels import ChannelQuantizer as ChannelQuantizer
    from exactquant.applications.channels import Feedback as Feedback
    from exactquant.applications.channels import as_channel as as_channel
    from exactquant.applications.channels import capacity as capacity
    from exactquant.applications.channels import feedback as feedback
    from exactquant.applications.curve import EntropyCurve as EntropyCurve
    from exactquant.applications.curve import entropy_curve as entropy_curve
    from exactquant.applications.designing import design as design
    from exactquant.applications.optimized import OptimizedQuantizer as OptimizedQuantizer
    from exactquant.applications.optimized import optimize as optimize
    from exactquant.derivation import Derivation as Derivation
    from exactquant.derivation import derive as derive
    from exactquant.exact.errors import ExactQuantError as ExactQuantError
    from exactquant.exact.errors import InputError as InputError
    from exactquant.exact.errors import LimitError as LimitError
    from exactquant.exact.errors import MissingExtraError as MissingExtraError
    from exactquant.exact.errors import PrecisionError as PrecisionError
    from exactquant.exact.number import Exact as Exact
    from exactquant.files.exporting import export as export
    from exactquant.loading import load as load
    from exactquant.quantizer import Quantizer as Quantizer
    from exactquant.samples import SampleQuantizer as SampleQuantizer
    from exactquant.samples import fit as fit
    from exactquant.solve import mmse as mmse
    from exactquant.sources import Affine as Affine
    from exactquant.sources import Mixture as Mixture
    from exactquant.sources import Pdf as Pdf
    from exactquant.sources import Quantile as Quantile
    from exactquant.sources import Source as Source
    from exactquant.sources import Truncated as Truncated
    from exactquant.sources import as_source as as_source
    from exactquant.sources.families import *  # noqa: F403
    from exactquant.validation import CheckReport as CheckReport
    from exactquant.validation import Scorecard as Scorecard
    from exactquant.validation import check as check
    from exactquant.validation import conform as conform
    from exactquant.validation import vectors as vectors
else:

    def __getattr__(name: str) -> Any:
        if name == "__all__":
            return __dir__()
        if name in _HOME_OF:
            return getattr(importlib.import_module(f"exactquant.{_HOME_OF[name]}"), name)
        if name in ("sklearn", "testing"):
            return importlib.import_module(f"exactquant.{name}")
        if name[:1].isupper() and name in _families():
            return _families()[name]
        raise AttributeError(f"module 'exactquant' has no attribute {name!r}")
