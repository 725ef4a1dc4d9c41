"""Axes to draw on, and picture files."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from exactquant.errors import InputError, PathLike
from exactquant.reporting.atomic_files import replacing

_FORMATS = ("png", "svg", "pdf")
_INCHES = (8, 4.5)


def axes(ax: Any = None) -> Any:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=_INCHES, layout="constrained")[1]


def picture_format(path: PathLike) -> str:
    """The format that the suffix of `path` names."""
    if (suffix := Path(path).suffix.lower().lstrip(".")) not in _FORMATS:
        raise InputError(f"cannot write {os.fspath(path)}: a picture's name must end in .png, .svg or .pdf")
    return suffix


def save_picture(path: PathLike, draw: Callable[[Any], object]) -> None:
    """Call `draw(ax)` and write the picture, whole or not at all. It needs no display."""
    from matplotlib.figure import Figure

    kind, figure = picture_format(path), Figure(figsize=_INCHES, layout="constrained")
    draw(figure.subplots())
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=150)
