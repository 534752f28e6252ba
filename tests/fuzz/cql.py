"""Any query becomes SQL or a `BadQuery`. Run: python -m tests.fuzz.cql FOLDER -max_total_time=120"""

import contextlib

from tests.fuzz.running import fuzz, instrumented

with instrumented("core.cql"):
    from django.core.exceptions import EmptyResultSet

    from core.cql.translate import select
    from core.cql.tree import BadQuery
    from core.wire.serializers import resources

RESOURCES = list(resources().values())
RELATIONS = ["==", "=", "<>", "<", ">=", " all ", " any ", " adj ", "=/number ", "==/respectCase/respectAccents "]
TERMS = ["a*", '"a b?"', "1.5e3", "2031-03-04T05:06:07.000+01:00", "true", '"[]"', '""', "(a or b)", "09:30", '"^a\\*"']
TERMS += ["0b6f2a4e-1c1d-4a5b-8c7d-9e0f1a2b3c4d"]


def seeds():
    for number, resource in enumerate(RESOURCES):
        for at, path in enumerate([*resource.paths, *getattr(resource, "joins", ())], number):
            clause = f"{path}{RELATIONS[at % len(RELATIONS)]}{TERMS[at % len(TERMS)]}"
            yield bytes([number]) + [clause, f"{clause} not ({clause}) sortBy {path}/sort.descending"][at % 2].encode()


def translate(data):
    if data:
        resource = RESOURCES[data[0] % len(RESOURCES)]
        with contextlib.suppress(BadQuery, EmptyResultSet):
            select(resource, resource.model.objects.all(), data[1:].decode(errors="replace")).query.sql_with_params()


if __name__ == "__main__":
    fuzz(translate, seeds())
