"""Counting that stays quick however many rows match."""

from collections.abc import Sequence

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import QuerySet, Value

EXACT_UP_TO = 10_000


def count_to_cap(rows: QuerySet) -> int:
    """The exact count up to `EXACT_UP_TO`. Counting stops one row later, which stands for "more"."""
    try:
        statement, parameters = _statement(rows)
    except EmptyResultSet:
        return 0
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT count(*) FROM ({statement} LIMIT {EXACT_UP_TO + 1}) capped", parameters)
        return cursor.fetchone()[0]


def count_or_estimate(rows: QuerySet) -> int:
    """Exact up to `EXACT_UP_TO`. Above that it is the planner's estimate, but never back below the cap."""
    count = count_to_cap(rows)
    return count if count <= EXACT_UP_TO else max(count, estimate(rows))


def estimate(rows: QuerySet) -> int:
    statement, parameters = _statement(rows)
    with connection.cursor() as cursor:
        cursor.execute(f"EXPLAIN (FORMAT JSON) {statement}", parameters)
        return int(cursor.fetchone()[0][0]["Plan"]["Plan Rows"])


def _statement(rows: QuerySet) -> tuple[str, Sequence[int | str]]:
    # No column is selected, so that an index alone can answer.
    return rows.order_by().values_list(Value(1)).query.sql_with_params()
