"""The search for a source of any shape: dynamic programming over subsets of the masses."""

from exactquant.search.subsets.moves import SubsetTies

__all__ = ["SubsetTies"]
