import contextlib
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.values import json

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.text() | st.decimals(-(10**20), 10**20, places=9),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


def test_it_keeps_every_digit_of_a_decimal():
    text = b'{"a":4.50,"b":0.1,"c":123456789012345678.000000000000000000000000000001}'
    assert json.loads(text)["b"] == Decimal("0.1")
    assert json.dumps(json.loads(text)) == text


def test_it_writes_no_exponent():
    assert json.dumps(json.loads("[1e3, 25E-9]")) == b"[1000,0.000000025]"


def test_it_skips_a_byte_order_mark_and_spaces():
    assert json.loads(b'\xef\xbb\xbf \r\n{"a": 1}\n') == {"a": 1}


@pytest.mark.parametrize(
    ("source", "place"),
    [
        ("", "1:1"),
        ('{\n"a" 1}', "2:5"),
        ("{} {}", "1:4"),
        ('{"NaN": NaN}', "1:9"),
        ("[1,\n -Infinity]", "2:2"),
        (b'{\n "caf\xe9": 1}', "2:6"),
    ],
)
def test_it_says_where_the_text_goes_wrong(source, place):
    with pytest.raises(json.BadJSON, match=f"at {place} "):
        json.loads(source)


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_it_reads_50_levels_and_no_more(opening, closing):
    assert json.loads(opening * 50 + '"[[["' + closing * 50)
    for depth in 51, 100_000:
        with pytest.raises(json.BadJSON, match="limit of 50"):
            json.loads(opening * depth + "1" + closing * depth)


@pytest.mark.parametrize("number", ["9" * 5000, "1e" + "9" * 30], ids=["digits", "exponent"])
def test_it_refuses_a_number_too_large_to_read(number):
    with pytest.raises(json.BadJSON, match="too large"):
        json.loads(number)


@given(VALUES)
def test_it_reads_back_what_it_wrote(value):
    assert json.loads(json.dumps(value)) == value


@given(VALUES, st.integers(0, 40), st.binary(max_size=3))
def test_damaged_text_gives_a_value_or_bad_json(value, position, damage):
    text = json.dumps(value)
    with contextlib.suppress(json.BadJSON):
        read = json.loads(text[:position] + damage + text[position + 1 :])
        assert not isinstance(read, float)
