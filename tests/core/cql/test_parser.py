import pytest

from core.cql.parser import parse
from core.cql.tree import BadQuery, Chain, Clause, SortKey


def equals(field, term):
    return Clause(field, "==", (), term)


def test_booleans_form_one_chain_in_any_case():
    rest = (("or", equals("b", "2")), ("and", equals("c", "3")), ("not", equals("d", "4")))
    assert parse("a==1 OR b==2 and/ignored c==3\nNot d==4").root == Chain(equals("a", "1"), rest)


def test_a_term_list_inherits_field_relation_and_modifiers():
    first, second = (Clause("f", "any", ("respectcase",), term) for term in "ab")
    expected = Chain(first, (("or", second), ("not", equals("g", "c"))))
    assert parse("f ANY/respectCase (a or (b) not g==c)").root == expected


@pytest.mark.parametrize(
    ("text", "term"),
    [('law  "library annex"', "law library annex"), ("and", "and"), ("it's\"", "it's\""), (r'"a\"/\*"', r"a\"/\*")],
)
def test_it_reads_a_term(text, term):
    assert parse(f"f=={text}").root == equals("f", term)


def test_it_reads_sort_keys():
    keys = (SortKey("a.b", ("sort.descending", "number")), SortKey("c", ()))
    assert parse("f==x SORTBY a.b/sort.descending/Number c").sort == keys


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("f==", 4),
        ("f==()", 5),
        ("f==a/b", 5),
        ('f=="x', 4),
        ("f==x)", 5),
        ("not f==x", 6),
        ("f==x g==y", 7),
        ("f==x prox g==y", 6),
        ("f within x", 3),
        ("(f==x sortBy f)", 7),
        ("f==x sortBy", 12),
        ('> dc = "x" f==x', 1),
        ("f==a\0", 5),
        ("f==\ud800", 4),
    ],
)
def test_a_syntax_error_names_its_column(text, column):
    with pytest.raises(BadQuery, match=f"column {column}:"):
        parse(text)


def test_it_names_the_limit_that_a_query_passes():
    assert parse("(" * 50 + "f==x" + ")" * 50).root == equals("f", "x")
    with pytest.raises(BadQuery, match="limit of 50"):
        parse("(" * 51 + "f==x" + ")" * 51)
    with pytest.raises(BadQuery, match="limit of 30,000"):
        parse("f==" + "x" * 29_998)
