import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.cql.translate import select
from core.cql.tree import BadQuery
from tests.core.cql import evaluator
from tests.core.cql.queries import Queries
from tests.core.cql.samples import SERIALIZERS, store


@pytest.fixture(params=SERIALIZERS)
def compare(request, api):
    """Runs a property: the queries of a strategy find in PostgreSQL what they find in memory."""
    records, serializer = store(api, request.param), SERIALIZERS[request.param].shared()
    queries = Queries(records)

    def run(strategy, examples, sorting=False):
        @settings(max_examples=examples)
        @given(strategy(queries), queries.sorting() if sorting else st.just(([], "")))
        def agree(query, order):
            text = query[1] + order[1]
            try:
                expected = evaluator.find(records, query[0], order[0])
            except evaluator.Refusal:
                with pytest.raises(BadQuery):
                    select(serializer, serializer.model.objects.all(), text)
            else:
                found = select(serializer, serializer.model.objects.all(), text).values_list("pk", flat=True)
                assert [str(pk) for pk in found] == expected, text

        agree()

    return run


def test_a_clause_finds_what_the_evaluator_finds(compare):
    compare(Queries.clause, 250)


def test_a_sorted_chain_finds_what_the_evaluator_finds(compare):
    compare(Queries.chain, 50, sorting=True)
