import operator
import time

from django.db import connection

COMPARISONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt, "over": operator.gt}


def report(what, figure, unit, target="", detail=""):
    """`target` is like "at least 4"."""
    verdict = ""
    if target:
        comparison, _, bound = target.rpartition(" ")
        verdict = f"{'met' if COMPARISONS[comparison](figure, float(bound)) else 'MISSED'}: {target}"
    shown = f"{figure:,.0f}" if figure >= 100 or isinstance(figure, int) else f"{figure:.2f}"
    print(f"{what:56} {shown:>9} {unit:8} {verdict:24} {detail}", flush=True)


def seconds(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def sql(statement, parameters=None):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else None
