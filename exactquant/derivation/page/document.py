"""The whole page: one file, with its style, its script and its numbers inside."""

from __future__ import annotations

import html
from collections.abc import Sequence
from importlib.resources import files

from exactquant.derivation.page.figure import LiveFigure
from exactquant.derivation.page.subject import FigureSubject
from exactquant.derivation.typesetting.blocks import Block
from exactquant.reporting.summary import printable

#: The browser itself then refuses to fetch anything.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'"


def _resource(name: str) -> str:
    return files("exactquant.derivation.page").joinpath(name).read_text(encoding="ascii")


def page(title: str, before: Sequence[Block], subject: FigureSubject | None, after: Sequence[Block]) -> str:
    """The page, in ASCII, so that no choice of encoding can spoil it.

    Parameters
    ----------
    title : str
        For the browser's tab.
    before, after : sequence of Block
        What stands above the figure, and below it.
    subject : FigureSubject or None
        What the figure shows, if there is one.
    """
    figure = None if subject is None else LiveFigure(subject)
    parts = [*(block.html() for block in before), figure.html() if figure else "", *(block.html() for block in after)]
    body = "\n".join(parts)
    script = f"<script>\n{_resource('figure.js')}</script>\n" if figure and figure.live else ""
    whole = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{html.escape(printable(title))}</title>
<style>
{_resource("page.css")}</style>
</head>
<body>
<main>
{body}
</main>
{script}</body>
</html>"""
    return whole.encode("ascii", "xmlcharrefreplace").decode()
