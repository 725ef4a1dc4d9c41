"""`design`, as users call it."""

from exactquant.solve import design

__all__ = ["design"]
