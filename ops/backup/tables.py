"""Octavo's share of the database, read from the catalog, since its schema may be older or newer than the models."""

from typing import Any

from django.apps import apps
from django.db import connection
from psycopg import sql

#: Its schema is neither saved nor rebuilt: PostgreSQL 15 cannot run its migrations in one transaction.
QUEUE = "procrastinate"
LEFT_OUT = {"django_session", "core_stagedfile", "core_submission"}


def run(statement: str, *names: str, values: Any = None) -> list[Any]:
    """Each {} takes one of `names`, quoted as an identifier."""
    with connection.cursor() as cursor:
        cursor.execute(sql.SQL(statement).format(*map(sql.Identifier, names)).as_string(), values)
        return cursor.fetchall() if cursor.description else []


def existing() -> list[str]:
    rows = run("SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1")
    return [name for (name,) in rows]


def app_labels() -> list[str]:
    return [app.label for app in apps.get_app_configs() if any(app.get_models()) and app.label != QUEUE]


def own() -> list[str]:
    prefixes = tuple(f"{label}_" for label in app_labels())
    declared = {model._meta.db_table for model in apps.get_models() if model._meta.managed}
    return [name for name in existing() if name in declared or name.startswith(prefixes)]


def saved() -> list[str]:
    return [name for name in own() if name not in LEFT_OUT]


def columns(table: str) -> list[str]:
    """Without the generated ones, which PostgreSQL works out again."""
    rows = run(
        "SELECT attname FROM pg_attribute WHERE attrelid = quote_ident(%s)::regclass"
        " AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum",
        values=[table],
    )
    return [name for (name,) in rows]


def copy_statement(table: str, names: list[str], direction: str) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, names))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), listed, sql.SQL(direction))


def settle_transaction() -> None:
    """Whatever the server's defaults, values are written one way and no time limit cuts a long copy off."""
    run(
        "SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3;"
        " SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0"
    )


def drop_own() -> None:
    """What others keep in the same database stays."""
    for table in own():
        run("DROP TABLE {} CASCADE", table)
    functions = run(
        "SELECT oid::regprocedure::text FROM pg_proc"
        " WHERE pronamespace = quote_ident(current_schema())::regnamespace AND starts_with(proname, 'octavo_')"
    )
    with connection.cursor() as cursor:
        for (signature,) in functions:
            cursor.execute(f"DROP FUNCTION IF EXISTS {signature} CASCADE")
    run("DELETE FROM django_migrations WHERE app = ANY(%s)", values=[app_labels()])


def continue_sequences(table: str) -> None:
    for column in columns(table):
        [(sequence,)] = run("SELECT pg_get_serial_sequence(quote_ident(%s), %s)", values=[table, column])
        if sequence:
            run("SELECT setval(%s, coalesce(max({}), 0) + 1, false) FROM {}", column, table, values=[sequence])
