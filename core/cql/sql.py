"""The expressions that conditions are made of, and the indexes that serve them."""

from typing import Any

from django.contrib.postgres.indexes import GinIndex, HashIndex
from django.db.models import BooleanField, Func, Q, TextField, Value


class Sql(Func):
    """Fixed SQL with `{}` for each argument. An argument that is no expression travels as a parameter."""

    def __init__(self, sql: str, *arguments: Any, output_field: Any = None) -> None:
        wrapped = [item if hasattr(item, "resolve_expression") else Value(item) for item in arguments]
        super().__init__(*wrapped, output_field=output_field or TextField())
        self.sql = sql

    def as_sql(self, compiler: Any, connection: Any, *args: Any, **kwargs: Any) -> tuple[str, Any]:
        compiled = [compiler.compile(argument) for argument in self.get_source_expressions()]
        sql = self.sql.format(*(text for text, _ in compiled))
        return f"({sql})", [parameter for _, parameters in compiled for parameter in parameters]


def holds(sql: str, *arguments: Any) -> Q:
    return Q(Sql(sql, *arguments, output_field=BooleanField()))


def negated(condition: Q) -> Q:
    """The exact complement, which includes rows where the condition is NULL."""
    return holds("({}) IS NOT TRUE", condition)


def any_of(conditions: list[Q]) -> Q:
    return Q(*conditions, _connector=Q.OR) if conditions else NOTHING


EVERYTHING, NOTHING = holds("true"), holds("false")


def text_index(column: str, name: str) -> HashIndex:
    """Serves `field==term`. A hash index takes values of any length; a b-tree fails above some 2,700 bytes."""
    return HashIndex(Func(column, function="octavo_fold"), name=name)


def list_index(column: str, name: str) -> GinIndex:
    """Serves a search for one item in a list of text."""
    return GinIndex(Func(column, function="octavo_keys"), name=name)
