"""Headings, paragraphs, equations and tables, each of which writes itself as text, Markdown, LaTeX or HTML."""

from __future__ import annotations

import html
import itertools
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from exactquant.derivation.typesetting.mathml import mathml
from exactquant.derivation.typesetting.notation import Math, math, spelled
from exactquant.reporting.latex import escape
from exactquant.reporting.summary import printable, table_lines

#: Words, which may be a user's, or mathematics.
Span = str | Math

#: The length in plain text of what fills a typeset line.
_LINE = 80
#: TeX cannot measure a box much longer than this, and nobody could read it.
_LONGEST_TYPESET = 1500
_ROWS_ON_A_PAGE = 24
_NO_BREAK = "\0"

PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2.2cm]{geometry}
\usepackage{amsmath,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.8em}
\renewcommand{\arraystretch}{1.3}
\raggedright
% A displayed formula, shrunk if it is wider than the page.
\newcommand{\fitted}[1]{\sbox0{$\displaystyle #1$}%
  \nopagebreak\leavevmode\centerline{\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}}
"""


def _text(span: Span) -> str:
    return span.text if isinstance(span, Math) else printable(span)


def _markdown(span: Span) -> str:
    if isinstance(span, Math):
        return span.text if re.fullmatch(r"-?[0-9./]+", span.text) else f"${span.latex}$"
    # Character references, because Jupyter looks for mathematics before it reads backslashes.
    plain = re.sub(r"[\\`*_\[\]<>|&#~$]", lambda c: f"&#{ord(c[0])};", printable(span))
    return plain.replace("&#36;", "<span>&#36;</span>")


def _latex(span: Span) -> str:
    if isinstance(span, str):
        # A long run of digits, or of a label, may break anywhere.
        return "\\allowbreak{}%\n".join(map(escape, _chunks(span)))
    if _is_unwieldy(span):
        return _latex(span.text)
    return f"${span.latex}$"


def _html(span: Span) -> str:
    if isinstance(span, str):
        return html.escape(printable(span))
    return html.escape(span.text) if _is_unwieldy(span) else mathml(span.latex)


def _is_unwieldy(formula: Math) -> bool:
    return len(formula.text) > _LONGEST_TYPESET or re.search(r"[0-9]{41}", formula.text) is not None


def _chunks(text: str) -> list[str]:
    return re.findall(r".{1,10}", text, re.DOTALL) if re.search(r"\S{41}", text) else [text]


def _wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    options = {"break_long_words": False, "break_on_hyphens": False}
    lines = textwrap.wrap(text, width, initial_indent=first, subsequent_indent=later, **options)  # type: ignore[arg-type]
    return [line.replace(_NO_BREAK, " ") for line in lines]


def _joined(formula: str, room: int) -> str:
    """Leaves a line free to break only before a sign, and inside as few brackets as `room` allows."""
    depths = list(itertools.accumulate((c == "(") - (c == ")") for c in formula))
    for deepest in range(max(depths) + 1):
        free = {sign.start() for sign in re.finditer(" [-+] ", formula) if depths[sign.start()] <= deepest}
        joined = "".join(_NO_BREAK if c == " " and place not in free else c for place, c in enumerate(formula))
        if max(map(len, joined.split(" "))) <= room:
            break
    return joined


@dataclass(frozen=True)
class Paragraph:
    """Words and formulas that run on."""

    spans: Sequence[Span]

    def text(self, width: int) -> str:
        """As plain text, in lines of `width`."""
        whole = (
            s.text.replace(" ", _NO_BREAK) if isinstance(s, Math) and len(s.text) < 40 else _text(s) for s in self.spans
        )
        return "\n".join(_wrapped("".join(whole), width))

    def markdown(self) -> str:
        """As Markdown."""
        return "".join(map(_markdown, self.spans))

    def latex(self) -> str:
        """As LaTeX."""
        return "".join(map(_latex, self.spans))

    def html(self) -> str:
        """As HTML."""
        return f"<p>{''.join(map(_html, self.spans))}</p>"


@dataclass(frozen=True)
class Heading:
    """Depth 0 is the title, 1 a part of a problem sheet, and 2 a step."""

    title: str
    depth: int
    number: str = ""
    new_page: bool = False

    def text(self, width: int) -> str:
        """As plain text, in lines of `width`."""
        title = self.number + printable(self.title)
        return f"{title}\n{' =-'[self.depth] * len(title)}" if self.depth else Paragraph([self.title]).text(width)

    def markdown(self) -> str:
        """As Markdown."""
        return f"{'#' * max(2, self.depth + 1)} {self.number}{_markdown(self.title)}"

    def latex(self) -> str:
        """As LaTeX."""
        command = (r"{\LARGE\bfseries ", r"\section*{", r"\subsection*{")[self.depth]
        return (
            "\\newpage\n" * self.new_page
            + command
            + self.number
            + _latex(self.title)
            + r"\par" * (not self.depth)
            + "}"
        )

    def html(self) -> str:
        """As HTML."""
        tag, apart = f"h{self.depth + 1}", ' class="new-page"' * self.new_page
        return f"<{tag}{apart}>{self.number}{_html(self.title)}</{tag}>"


@dataclass(frozen=True)
class Numbered:
    """Paragraphs numbered from 1."""

    items: Sequence[Paragraph]

    def text(self, width: int) -> str:
        """As plain text, in lines of `width`."""
        items = (textwrap.indent(item.text(width - 4), " " * 4)[4:] for item in self.items)
        return "\n\n".join(f"{f'{n}.':4}{item}" for n, item in enumerate(items, 1))

    def markdown(self) -> str:
        """As Markdown."""
        return "\n\n".join(f"{n}. {item.markdown()}" for n, item in enumerate(self.items, 1))

    def latex(self) -> str:
        """As LaTeX."""
        return "\n".join([r"\begin{enumerate}", *(rf"\item {item.latex()}" for item in self.items), r"\end{enumerate}"])

    def html(self) -> str:
        """As HTML."""
        return f"<ol>{''.join(f'<li>{item.html()}</li>' for item in self.items)}</ol>"


def say(template: str, *arguments: Any) -> Paragraph:
    """Words with mathematics between dollar signs, and an @ for each argument. A string argument is words."""
    given, spans = iter(arguments), list[Span]()
    for place, part in enumerate(template.split("$")):
        if place % 2:
            spans.append(math(part, *(next(given) for _ in range(part.count("@")))))
        else:
            for words in re.split("(@)", part):
                item = next(given) if words == "@" else words
                spans += (
                    item.spans if isinstance(item, Paragraph) else [item if isinstance(item, str) else spelled(item)]
                )
    return Paragraph(spans)


@dataclass(frozen=True)
class Equation:
    """A chain of equal things, perhaps ending in a rounded value, and the range on which it holds."""

    sides: Sequence[Math]
    value: Math | None = None
    where: Math | None = None

    def _links(self) -> list[tuple[str, str, Math]]:
        return [("=", "=", side) for side in self.sides[1:]] + [("~", r"\approx", v) for v in (self.value,) if v]

    def text(self, width: int) -> str:
        """As plain text, in lines of `width`."""
        head, links = (
            f"    {self.sides[0].text}" + " " * bool(self._links()),
            [f"{sign} {side.text}" for sign, _, side in self._links()],
        )
        tail = f"    for {self.where.text}" if self.where else ""
        if len(line := head + " ".join(links) + tail) <= width:
            return line
        lines, indent = ([], head) if len(head) <= 28 else ([head.rstrip()], " " * 8)
        for link in [*links, *filter(None, [tail.strip()])]:
            lines += _wrapped(_joined(link, width - len(indent) - 4), width, indent, " " * (len(indent) + 4))
            indent = " " * len(indent)
        return "\n".join(lines)

    def _display(self) -> str:
        """On one line, or on several that break between the terms of a sum."""
        lines, used = [self.sides[0].latex + " &"], len(self.sides[0].text)
        for place, (_, sign, side) in enumerate(self._links()):
            for number, (term, length) in enumerate(side.terms or [(side.latex, len(side.text))]):
                if used + (length if number else len(side.text)) > _LINE and (place or number):
                    lines.append(r"&\qquad" if number else "&")
                    used = len(self.sides[0].text)
                lines[-1] += f" {term}" if number else f"{sign} {term}" if lines[-1][-1] == "&" else f" {sign} {term}"
                used += length
        if self.where:
            apart = used + len(self.where.text) > _LINE + 20
            lines[-1] += (r" \\ &" if apart else "") + rf" \qquad \text{{for }} {self.where.latex}"
        body = r" \\ ".join(lines)
        return rf"\begin{{aligned}} {body} \end{{aligned}}" if body.count("&") > 1 else body.replace("&", "")

    def markdown(self) -> str:
        """As Markdown."""
        return f"$$\n{self._display()}\n$$"

    def latex(self) -> str:
        """As LaTeX."""
        sides = [*self.sides, *filter(None, [self.value, self.where])]
        if sum(len(side.text) for side in sides) > _LONGEST_TYPESET or any(
            re.search("[0-9]{61}", s.text) for s in sides
        ):
            spans: list[Span] = [self.sides[0]]
            for sign, latex, side in self._links():
                spans += " ", Math(sign, latex), " ", side
            return Paragraph([*spans, " for ", self.where] if self.where else spans).latex()
        return rf"\fitted{{{self._display()}}}"

    def html(self) -> str:
        """Each side and each term is a formula of its own, so that a narrow screen can break the line there."""
        sides = []
        for sign, side in [("", self.sides[0]), *((sign, side) for _, sign, side in self._links())]:
            if _is_unwieldy(side):
                sides.append(f'{mathml(sign) if sign else ""}<span class="digits">{_html(side)}</span>')
            else:
                first, *others = [term for term, _ in side.terms] or [side.latex]
                terms = (mathml(term[2:], display=True, sign=term[0]) for term in others)
                sides.append(mathml(first, display=True, sign=sign) + "".join(terms))
        where = f'<span class="where">for {_html(self.where)}</span>' if self.where else ""
        return f'<div class="equation">{"".join(f"<span>{side}</span>" for side in sides)}{where}</div>'


def equation(*sides: Any, value: Math | None = None, where: Math | None = None) -> Equation:
    """A side that repeats the one before it is left out."""
    chain = list({side.text: side for side in map(spelled, sides)}.values())
    return Equation(chain, value, where)


@dataclass(frozen=True)
class Tabular:
    """A table, whose first column names its rows."""

    header: Sequence[Span]
    rows: Sequence[Sequence[Span]]

    def text(self, width: int) -> str:
        """As plain text, in lines of `width`."""
        header, *rows = ([_text(cell) for cell in row] for row in (self.header, *self.rows))
        return "\n".join("    " + line for line in table_lines(header, rows, max(width, 120) - 4))

    def markdown(self) -> str:
        """As Markdown."""
        rows = [[_markdown(cell).replace("|", r"\vert ") for cell in row] for row in (self.header, *self.rows)]
        rows.insert(1, ["---"] * len(self.header))
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    def latex(self) -> str:
        """As LaTeX."""
        columns = zip(self.header, *self.rows, strict=True)
        if sum(max(len(_text(cell)) for cell in column) + 2 for column in columns) > _LINE + 20:
            # Too wide for columns, and digits are never cut: a paragraph for each row.
            pairs = (zip(self.header, row, strict=True) for row in self.rows)
            return "\n\n".join("; ".join(f"{_latex(name)}: {_latex(cell)}" for name, cell in row) for row in pairs)
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in (self.header, *self.rows))
        start = rf"\nopagebreak\begin{{center}}\begin{{tabular}}{{l|{'l' * (len(self.header) - 1)}}}"
        pages = (rows[first : first + _ROWS_ON_A_PAGE] for first in range(0, len(rows), _ROWS_ON_A_PAGE))
        end = r"\end{tabular}\end{center}"
        return "\n\n".join("\n".join([start, r"\hline", header, r"\hline", *page, r"\hline", end]) for page in pages)

    def html(self) -> str:
        """As HTML."""
        header = "".join(f"<th>{_html(cell)}</th>" for cell in self.header)
        rows = "\n".join(f"<tr>{''.join(f'<td>{_html(cell)}</td>' for cell in row)}</tr>" for row in self.rows)
        return f'<div class="wide"><table><thead><tr>{header}</tr></thead><tbody>\n{rows}\n</tbody></table></div>'


Block = Heading | Paragraph | Numbered | Equation | Tabular
