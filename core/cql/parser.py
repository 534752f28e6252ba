"""CQL text to tree."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from core.cql.tree import BadQuery, Chain, Clause, Query, SortKey
from core.problems import shown

MAX_LENGTH, MAX_NESTING = 30_000, 50
END_OF_WORD = r"(?![^ \t\r\n()\/<>=])"
GRAMMAR = rf"""
    query: chain (SORTBY key+)?
    chain: operand (boolean operand)*
    ?operand: group | term | clause
    clause: word relation modifiers (group | term)
    ?group: _OPEN chain _CLOSE
    term: word (plain (plain | NAMED)*)?
    boolean: BOOLEAN modifiers
    key: word modifiers
    modifiers: modifier*
    modifier: "/" word (SYMBOL word)?
    ?relation: SYMBOL | NAMED
    ?word: plain | BOOLEAN | SORTBY | NAMED
    ?plain: WORD | STRING

    _OPEN: "("
    _CLOSE: ")"
    SYMBOL: /==|<>|<=|>=|[=<>]/
    BOOLEAN.2: /(?ai:and|or|not|prox){END_OF_WORD}/
    NAMED.2: /(?ai:all|any|adj|within|encloses){END_OF_WORD}/
    SORTBY.2: /(?ai:sortby){END_OF_WORD}/
    STRING: /"(?:[^"\\]|\\[\s\S])*"/
    WORD: /[^ \t\r\n()\/<>="][^ \t\r\n()\/<>=]*/
    %ignore /[ \t\r\n]+/
"""


def _text(token: Token) -> str:
    return token[1:-1] if token.type == "STRING" else str(token)


def _unsupported(token: Token) -> BadQuery:
    return BadQuery(f"syntax error at column {(token.start_pos or 0) + 1}: '{token}' is not supported")


def _inherit(node: Clause | Chain, outer: Clause) -> Clause | Chain:
    """Give the bare terms of `field==(a or b)` their field, relation and modifiers."""
    if isinstance(node, Chain):
        return Chain(_inherit(node.first, outer), tuple((word, _inherit(item, outer)) for word, item in node.rest))
    return node if node.relation else replace(outer, term=node.term)


@v_args(inline=True)
class _Builder(Transformer):
    def query(self, root: Clause | Chain, *sorting: Any) -> Query:
        return Query(root, sorting[1:])

    def chain(self, first: Clause | Chain, *rest: Any) -> Clause | Chain:
        return Chain(first, tuple(zip(rest[::2], rest[1::2], strict=True))) if rest else first

    def clause(self, field: Token, relation: Token, modifiers: tuple[str, ...], terms: Any) -> Clause | Chain:
        if relation.lower() in ("within", "encloses"):
            raise _unsupported(relation)
        return _inherit(terms, Clause(_text(field), relation.lower(), modifiers, ""))

    def term(self, *words: Token) -> Clause:
        return Clause("", "", (), " ".join(map(_text, words)))

    def boolean(self, word: Token, modifiers: tuple[str, ...]) -> str:
        if word.lower() == "prox":
            raise _unsupported(word)
        return word.lower()

    def key(self, field: Token, modifiers: tuple[str, ...]) -> SortKey:
        return SortKey(_text(field), modifiers)

    def modifiers(self, *names: str) -> tuple[str, ...]:
        # Repeats are dropped, keeping the last: every term of `field=/a/a/a (x or y ...)` gets a copy of these.
        return tuple(dict.fromkeys(reversed(names)))[::-1]

    def modifier(self, name: Token, *comparison: Token) -> str:
        return _text(name).lower()


class _NestingLimit:
    always_accept = ()

    def process(self, tokens: Iterator[Token]) -> Iterator[Token]:
        depth = 0
        for token in tokens:
            depth += (token.type == "_OPEN") - (token.type == "_CLOSE")
            if depth > MAX_NESTING:
                raise BadQuery(f"brackets are nested deeper than the limit of {MAX_NESTING}")
            yield token


@cache
def _parser() -> Any:
    limit: Any = _NestingLimit()
    return Lark(GRAMMAR, start="query", parser="lalr", lexer="basic", postlex=limit, transformer=_Builder())


def parse(text: str) -> Query:
    if len(text) > MAX_LENGTH:
        raise BadQuery(f"the query is longer than the limit of {MAX_LENGTH:,} characters")
    if unstorable := re.search("[\0\ud800-\udfff]", text):
        raise BadQuery(f"syntax error at column {unstorable.start() + 1}: NUL or a lone surrogate")
    try:
        return _parser().parse(text)
    except UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is None:
            position, found = error.pos_in_stream or 0, "the quote is never closed"
        elif token.type == "$END":
            position, found = len(text), "the query ends too early"
        else:
            position, found = token.start_pos, f"unexpected '{shown(token)}'"
        raise BadQuery(f"syntax error at column {position + 1}: {found}") from None


def quote(text: str) -> str:
    """A term that stands for exactly this text."""
    return '"' + re.sub(r'([\\"*?^])', r"\\\1", text) + '"'
