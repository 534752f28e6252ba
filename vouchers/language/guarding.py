"""Rewriting a template so that each value passes a guard that knows the kind of file that it goes into."""

import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from jinja2 import nodes
from jinja2.runtime import Context
from jinja2.utils import pass_context
from jinja2.visitor import NodeTransformer

from . import filters
from .faults import LayoutFault, Unfit, check_length, quoted
from .filters import Ready

MOST_CHARACTERS = 200_000_000
TAG = re.compile(r"<\?xml|</[\w:.-]+>|<[\w:.-]+\s[^<>]*=|/>")
AT_AN_EDGE = re.compile(r'^["\' ]?([,;|\t])|([,;|\t])["\' ]?\Z')


@dataclass(frozen=True)
class Structure:
    is_xml: bool
    separators: str

    @classmethod
    def of(cls, template: nodes.Template, separator: str | None) -> "Structure":
        """Unless it is given, a separator is a comma, semicolon, bar or tab that stands next to a value."""
        literals = [text for output in template.find_all(nodes.Output) for n in output.nodes for text in _literals(n)]
        if any(map(TAG.search, literals)) and not separator:
            return cls(True, "")
        found = {mark for text in literals for marks in AT_AN_EDGE.findall(text) for mark in marks}
        joins = [each for each in template.find_all(nodes.Filter) if each.name == "join" and each.args]
        by_join = {each.args[0].value for each in joins if isinstance(each.args[0], nodes.Const)} & set(",;|\t")
        return cls(False, "".join(sorted(found - {""} or by_join)) if separator is None else separator)


def _literals(node: nodes.Node | None) -> Iterator[str]:
    match node:
        case nodes.TemplateData():
            yield node.data
        case nodes.Const(value=str()):
            yield node.value
        case nodes.CondExpr():
            yield from (*_literals(node.expr1), *_literals(node.expr2))
        case nodes.Concat():
            yield from (text for each in node.nodes for text in _literals(each))
        case nodes.Add():
            yield from (*_literals(node.left), *_literals(node.right))


class Allowance:
    """The time and the output that one batch has, however often its templates run."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.deadline, self.characters = seconds, time.monotonic() + seconds, MOST_CHARACTERS

    def spend(self, characters: int) -> None:
        self.characters -= characters
        if self.characters < 0:
            raise LayoutFault("it makes too much output")
        if time.monotonic() > self.deadline:
            raise LayoutFault(f"it took longer than the limit of {self.seconds:.0f} seconds")


@pass_context
def guard(context: Context, value: object, in_quotes: bool) -> str:
    structure: Structure = context.parent["_structure"]
    written = filters.text(value)
    context.parent["_allowance"].spend(len(written))
    if isinstance(written, Ready) or written.isalnum():
        return written
    if structure.is_xml:
        return filters.xml(written)
    filters.on_one_line(written)
    if in_quotes:
        return written.replace('"', '""')
    for mark in structure.separators and f'{structure.separators}"':
        if mark in written:
            raise Unfit(f"{quoted(written)} holds {quoted(mark)}, in a column that the layout does not quote")
    return written


@pass_context
def _counted(context: Context, items: Iterable[object], weight: int) -> Iterator[object]:
    spend = context.parent["_allowance"].spend
    for item in items:
        spend(weight)
        yield item


def _limited(value: str) -> str:
    check_length(len(value))
    return value


#: A template cannot name these, since `Guarding` refuses a leading underscore.
FILTERS = {
    "_guard": guard,
    "_counted": _counted,
    "_limited": _limited,
    "_ready": Ready,
    "_decimal": Decimal,
    "_text": filters.text,
}


def _through(name: str, node: nodes.Node | None, *arguments: object) -> nodes.Filter:
    return nodes.Filter(
        node, name, list(map(nodes.Const, arguments)), [], None, None, lineno=getattr(node, "lineno", 1)
    )


class Guarding(NodeTransformer):
    def __init__(self, structure: Structure) -> None:
        self.tracks_quotes, self.in_quotes = bool(structure.separators), False

    def visit_Output(self, node: nodes.Output) -> nodes.Node:
        node.nodes = list(map(self._guarded, node.nodes))
        return node

    def _guarded(self, node: nodes.Expr) -> nodes.Expr:
        """The template's own text stays as it is, also within `{{ "," if … }}` and `{{ a ~ "," ~ b }}`."""
        if isinstance(node, nodes.TemplateData) or (isinstance(node, nodes.Const) and isinstance(node.value, str)):
            _, line_break, last_line = next(_literals(node)).rpartition("\n")
            odd = last_line.count('"') % 2 == 1
            self.in_quotes = self.tracks_quotes and (self.in_quotes and not line_break) != odd
        elif isinstance(node, nodes.CondExpr):
            before, node.test, node.expr1 = self.in_quotes, self.visit(node.test), self._guarded(node.expr1)
            self.in_quotes = before
            node.expr2 = self._guarded(node.expr2 or nodes.Const(""))
        elif isinstance(node, nodes.Concat):
            node.nodes = list(map(self._guarded, node.nodes))
        else:
            return _through("_guard", self.visit(node), self.in_quotes)
        return node

    def visit_Concat(self, node: nodes.Concat) -> nodes.Node:
        node.nodes = [_through("_text", self.visit(each)) for each in node.nodes]
        return _through("_limited", node)

    def visit_Const(self, node: nodes.Const) -> nodes.Node:
        return _through("_decimal", nodes.Const(repr(node.value))) if isinstance(node.value, float) else node

    def visit_For(self, node: nodes.For) -> nodes.Node:
        weight = 1 + sum(len(each.data) for each in node.find_all(nodes.TemplateData))
        self.generic_visit(node)
        node.iter = _through("_counted", node.iter, weight)
        return node

    def visit_AssignBlock(self, node: nodes.AssignBlock) -> nodes.Node:
        self.generic_visit(node)
        node.filter = node.filter or _through("_ready", None)  # its values have been guarded
        return node

    def generic_visit(self, node: nodes.Node, *args: object, **kwargs: object) -> nodes.Node:
        is_private = isinstance(node, nodes.Name | nodes.Filter) and node.name.startswith("_") and node.name != "_"
        if is_private or isinstance(node, _NOT_OFFERED):
            what = getattr(node, "name", type(node).__name__.lower())
            raise LayoutFault(f"line {node.lineno}: layouts do not have {what}")
        return super().generic_visit(node)


_NOT_OFFERED = (
    nodes.Extends,
    nodes.Include,
    nodes.Import,
    nodes.FromImport,
    nodes.FilterBlock,
    nodes.EvalContextModifier,
)
