"""No query is a server error."""

from itertools import cycle, islice, product

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.core.cql.queries import FOLDING, RELATIONS, Queries
from tests.core.cql.samples import DATES, HISTORY, LEDGERS, NOTICES, SERIALIZERS, store

TOKENS = [*RELATIONS, "and", "or", "not", "prox", "sortBy", "cql.allRecords", "within", "/number", "/sort.descending"]
TOKENS += [*"()/\"\\*?^%_'{}[],.@\0\n", "%s", "{0}", "1", "1e9999", "NaN", "é", "\u0301", "\U0001f4da", *DATES]


def ask(api, path, query):
    with transaction.atomic():  # a statement that fails would spoil the test's own transaction
        response = api.get(path, {"query": query})
        transaction.set_rollback(True)
    return response


@st.composite
def mutated(draw, queries):
    text = draw(queries.clause())[1] + draw(queries.sorting())[1]
    for _ in range(draw(st.integers(1, 2))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(["", *TOKENS])) + text[at + draw(st.integers(0, 2)) :]
    return text


@pytest.mark.parametrize("path", SERIALIZERS)
def test_any_string_gives_a_result_or_a_400(api, path):
    queries = Queries(store(api, path, 8))
    fields, tokens = st.sampled_from(list(SERIALIZERS[path].shared().paths)), st.sampled_from(TOKENS)
    soup = st.builds(str.join, st.sampled_from(["", " "]), st.lists(tokens | fields, max_size=8))
    modifiers = st.sampled_from(["", "", "/number", "/respectCase", "/respectAccents"])
    clause = st.builds(
        '{0} {1}{2} "{3}" sortBy {4}{2}'.format,
        fields,
        st.sampled_from(RELATIONS),
        modifiers,
        tokens | st.text(),
        fields,
    )

    @settings(max_examples=120)
    @given(st.one_of(st.text(), soup, clause, mutated(queries)))
    def answers(query):
        assert ask(api, path, query).status_code in (200, 400)

    answers()


def filled(start, pieces, end=""):
    """As many pieces as fit in the longest query."""
    text = start
    for piece in pieces:
        if len(text) + len(piece) + len(end) > 30_000:
            break
        text += piece
    return text + end


def numbered(*templates):
    return (template.format(n) for n, template in enumerate(islice(cycle(templates), 30_000)))


def nested(before, after=""):
    return f"{before} (" * 50 + "code==law" + f") {after}" * 50


SORT_KEYS = (f" name/{'/'.join(modifiers)}" for modifiers in product(FOLDING, repeat=4))
LARGEST = {
    "alternating": (LEDGERS, filled("name=a", numbered(" and name={}", " or code=={}", " not name<{}", " or id={}*"))),
    "nested first": (LEDGERS, nested("", "not code==a or name=b not name<>c")),
    "nested under not": (LEDGERS, nested("name=a not", "or name=b and name<>c")),
    "nested in long chains": (LEDGERS, nested("name=a or name=b not name=c or name=d not", "or name=e and name=f")),
    "nested lists": (HISTORY, "exportedPoLineIds<>" + "(a not " * 50 + "b" + " or c and d)" * 50),
    "terms": (LEDGERS, filled("code==(a", numbered(" or {}"), ")")),
    "days": (NOTICES, "nextRunTime==(0001-01-01 or 9999-12-31)"),
    "masks": (LEDGERS, filled("name==", cycle(["*a", "*?"]))),
    "words": (LEDGERS, filled("name all", numbered(" {}*"))),
    "truncated phrase": (LEDGERS, filled("name=", cycle([" l*"]))),
    "digits": (NOTICES, filled("noticeConfig.recurringPeriod.duration==", cycle("1"), "x")),
    "decimals": (NOTICES, filled("noticeConfig.recurringPeriod.duration==0.", cycle("1"))),
    "sort keys": (LEDGERS, filled("name=a sortBy", SORT_KEYS)),
    "modifiers": (LEDGERS, filled("name=" + "/masked" * 2000 + "(a", cycle([" and a"]), ")")),
}


@pytest.mark.parametrize("case", LARGEST)
def test_it_answers_the_largest_queries(api, case):
    path, query = LARGEST[case]
    store(api, path, 2)
    assert ask(api, path, query).status_code == 200


@pytest.mark.parametrize("term", ["0001-01-01T00:00+14:00", "9999-12-31T23:59-14:00", "0000-01-01", "9" * 15])
def test_an_instant_outside_the_years_1_to_9999_is_no_date(api, term):
    store(api, NOTICES, 3)
    assert api.find(NOTICES, f"nextRunTime=={term}") == []
    assert ask(api, NOTICES, f"nextRunTime<{term}").status_code == 400
