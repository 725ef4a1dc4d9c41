"""Source text, such as `2*gamma(3) + 1`, read into a `Source`."""

from __future__ import annotations

import ast
import difflib
import inspect
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.exact.precision import serialized
from exactquant.inputs.syntax import SyntaxTree, bind_call, too_deep
from exactquant.limits import MAX_SOURCE_LENGTH
from exactquant.sources.expressions import CONSTANTS, FUNCTIONS, ExpressionReader
from exactquant.sources.families import FAMILIES
from exactquant.sources.registry import CONSTRUCTIONS
from exactquant.sources.source import Source

_OTHER_NAMES = {"gaussian": "normal", "gauss": "normal", "t": "student_t", "exp": "exponential"}


def _builders() -> dict[str, type[Source]]:
    return {**CONSTRUCTIONS, **FAMILIES}


def _builder_name(node: ast.expr) -> str | None:
    """The family or construction that a name or a call stands for, in any case: `StudentT(5)` is `student_t(5)`."""
    head = node.func if isinstance(node, ast.Call) else node
    plain = head.id.lower().replace("_", "") if isinstance(head, ast.Name) else None
    return next((name for name in _builders() if name.replace("_", "") == plain), None)


def _unknown(name: str) -> InputError:
    close = (
        [_OTHER_NAMES[name.lower()]]
        if name.lower() in _OTHER_NAMES
        else difflib.get_close_matches(name.lower(), _builders(), 1)
    )
    hint = f"did you mean {close[0]}? " if close else ""
    return InputError(f"unknown family {excerpt(name)}; {hint}`exactquant families` lists them all")


class _SourceReader(ExpressionReader):
    def holds_source(self, node: ast.expr) -> bool:
        if isinstance(node, ast.BinOp):
            return self.holds_source(node.right) or self.holds_source(node.left)
        return self.holds_source(node.operand) if isinstance(node, ast.UnaryOp) else _builder_name(node) is not None

    def source(self, node: ast.expr) -> Source:
        if (name := _builder_name(node)) is not None:
            return self._call(name, node)
        if not self.holds_source(node):
            raise self._no_source(node)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
            return -self.source(node.operand) if isinstance(node.op, ast.USub) else self.source(node.operand)
        if isinstance(node, ast.BinOp):
            left, right = (
                self.source(n) if self.holds_source(n) else self.expression(n) for n in (node.left, node.right)
            )
            source, number = (left, right) if isinstance(left, Source) else (right, left)
            if isinstance(node.op, ast.Add):
                return source + number
            if isinstance(node.op, ast.Mult):
                return source * number
            if isinstance(node.op, ast.Sub):
                return source - number if source is left else -source + number
            if isinstance(node.op, ast.Div) and source is left:
                return source / number
        raise InputError("a source can only be shifted and scaled, as in 2*gamma(3) + 1")

    def _no_source(self, node: ast.expr) -> InputError:
        names = [part.id for part in ast.walk(node) if isinstance(part, ast.Name) and not part.id.startswith("_")]
        strange = [name for name in names if name not in FUNCTIONS and name not in CONSTANTS]
        if (strange or "exp" in names) and not any(name in _builders() for name in names):
            return _unknown((strange or ["exp"])[0])
        return InputError("expected a source, such as normal(0, 1); `exactquant families` lists them all")

    def _call(self, name: str, node: ast.expr) -> Source:
        builder = _builders()[name]
        usage = (
            FAMILIES[name].usage()
            if name in FAMILIES
            else f"{name}({', '.join(inspect.signature(builder).parameters)})"
        )
        arguments = bind_call(node, name, builder, usage)
        return builder(**{key: self._argument(builder, key, value) for key, value in arguments.items()})

    def _argument(self, builder: Any, key: str, node: ast.expr) -> Any:
        if key == "source":
            return self.source(node)
        if key == "formula":
            return self.expression(node, {builder.variable.name: builder.variable})
        if key not in ("components", "weights"):
            return self.expression(node)
        if not isinstance(node, ast.List | ast.Tuple):
            raise InputError("write a mixture as mixture([source, ...], [weight, ...])")
        return [self.source(item) if key == "components" else self.expression(item) for item in node.elts]


@serialized
def parse_source(text: str, *, symbols: bool = False, longest: int = MAX_SOURCE_LENGTH) -> Source:
    """Read source text. With `symbols`, a name that means nothing else is a symbolic parameter.

    >>> parse_source("2*gamma(shape=3) + 1")
    2*gamma(3, 1) + 1
    """
    if not text.strip():
        raise InputError("the source is empty; give one such as normal(0, 1)")
    tree = SyntaxTree(text, longest)
    try:
        return _SourceReader(tree, symbols).source(tree.root)
    except RecursionError:
        raise too_deep() from None
