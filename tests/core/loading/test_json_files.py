import io
import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.loading import json_files
from core.loading.rows import BadFile

ART, LAW = {"name": "Art", "code": "ART"}, {"name": "Law", "code": "LAW"}


def read(text, name="ledgers.json"):
    return [row.data for row in json_files.read(name, io.StringIO(text), "ledgers")]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    ("content", "records"),
    [
        (ART, [ART]),
        ([ART, LAW], [ART, LAW]),
        ([], []),
        ({"ledgers": [ART, LAW], "total_records": 2}, [ART, LAW]),
        ({"total_records": 0, "ledgers": []}, []),
    ],
)
def test_it_reads_a_record_an_array_and_a_collection(content, records, indent):
    assert read(json.dumps(content, indent=indent)) == records


def test_it_knows_json_lines_by_their_content():
    assert read(f"{json.dumps(ART)}\n\n{json.dumps(LAW)}\n") == [ART, LAW]


def test_it_reads_on_after_a_broken_line():
    rows = list(json_files.read("x.jsonl", io.StringIO('{"a": 1}\n{"a": }\n{"a": 3}'), "ledgers"))
    assert [bool(row.problems) for row in rows] == [False, True, False]
    assert "at 2:7" in rows[1].problems[0].message


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text() | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@given(st.lists(values, max_size=5), st.integers(1, 9))
def test_it_gives_the_same_records_wherever_a_block_ends(records, block):
    text = json.dumps({"total_records": 1234.5e3, "ledgers": records}, indent=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_files, "BLOCK", block)
        assert read(text) == json.loads(text, parse_float=Decimal)["ledgers"]


def test_it_names_the_line_and_column_of_a_fault_far_into_a_file():
    with pytest.raises(BadFile, match="at 20002:10"):
        read("[\n" + '{"name": "x"},\n' * 20000 + '{"name": }]')


@pytest.mark.parametrize(
    ("text", "limit"),
    [("[" * 100000, "50 levels"), ('["' + "x" * 11_000_000 + '"]', "10 MiB")],
    ids=["deep", "large"],
)
def test_it_names_the_limit_that_a_file_breaks(text, limit):
    with pytest.raises(BadFile, match=limit):
        read(text)
