"""A parsed query. A term keeps its backslashes, because they tell a mask from a literal."""

from dataclasses import dataclass


class BadQuery(ValueError):
    pass


@dataclass(frozen=True)
class Clause:
    field: str
    relation: str
    modifiers: tuple[str, ...]
    term: str


@dataclass(frozen=True)
class Chain:
    """Operands joined left to right by `and`, `or` and `not`. Flat, since lists of thousands are usual."""

    first: "Clause | Chain"
    rest: tuple[tuple[str, "Clause | Chain"], ...]


@dataclass(frozen=True)
class SortKey:
    field: str
    modifiers: tuple[str, ...]


@dataclass(frozen=True)
class Query:
    root: Clause | Chain
    sort: tuple[SortKey, ...]
