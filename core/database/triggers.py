from django.db import connection


def prepare_for_many_rows() -> None:
    """Call it in a transaction that fires a trigger for each of many rows.

    Each of pgtrigger's triggers reads the setting `pgtrigger.ignore`, and catches the error if there is none. Every
    such error walks all the foreign keys that are still to be checked, so the time grows with the square of the rows.
    """
    ignored = "coalesce(nullif(current_setting('pgtrigger.ignore', true), ''), '{}')"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT set_config('pgtrigger.ignore', {ignored}, true)")
        cursor.execute("DISCARD PLANS")  # one that was made while a table was small reads all of it, for every row
