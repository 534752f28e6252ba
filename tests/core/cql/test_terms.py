import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.cql.folding import Folding
from core.cql.parser import parse, quote
from core.cql.terms import Term, Word
from core.cql.tree import BadQuery


@pytest.mark.parametrize(
    ("source", "pattern"),
    [("É*l?i", "e%l_i"), (r"\*\?\^\a", "*?^a"), ("100%_", r"100\%\_"), (r"a\\*", r"a\\%"), ("a\\", r"a\\")],
)
def test_only_unescaped_masks_are_wild(source, pattern):
    assert Term(source).like(Folding()) == pattern


def test_words_are_runs_of_letters_and_digits():
    assert Term(r"^Lib* a_1 * star\*").words(Folding()) == [Word("lib", True), Word("a"), Word("1"), Word("star")]


@pytest.mark.parametrize("source", ["*x", "a*b", "a?", "a *b"])
def test_a_word_takes_a_star_only_at_its_end(source):
    with pytest.raises(BadQuery, match="end of a word"):
        Term(source).words(Folding())


@given(st.text(st.sampled_from('\\"*?^ ()/=a\n')))
def test_quoted_text_stands_for_itself(text):
    term = Term(parse(f"f=={quote(text)}").root.term)
    assert (term.text, term.masked) == (text, False)
