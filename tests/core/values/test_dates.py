from datetime import UTC, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.values import dates


@pytest.mark.parametrize(
    ("written", "emitted"),
    [
        ("2031-03-04T05:06:07Z", "2031-03-04T05:06:07.000"),
        ("2031-03-04t05:06:07z", "2031-03-04T05:06:07.000"),
        ("2031-03-04T05:06:07+02:00", "2031-03-04T03:06:07.000"),
        ("2031-03-04T23:06:07.5-0130", "2031-03-05T00:36:07.500"),
        ("2031-03-04T05:06:07.000+0000", "2031-03-04T05:06:07.000"),
        ("2031-03-04T05:06:07.123999999Z", "2031-03-04T05:06:07.123"),
        ("2031-03-04T05:06:07", "2031-03-04T05:06:07.000"),
        ("2031-03-04", "2031-03-04T00:00:00.000"),
        ("2016-12-31T23:59:60Z", "2016-12-31T23:59:59.999"),
        ("0001-01-01T00:00:00Z", "0001-01-01T00:00:00.000"),
        ("Tue, 4 Mar 2031 05:06:07 GMT", "2031-03-04T05:06:07.000"),
        (1_000_000_000_123, "2001-09-09T01:46:40.123"),
        ("1000000000123", "2001-09-09T01:46:40.123"),
        (-1, "1969-12-31T23:59:59.999"),
    ],
)
def test_it_reads_many_spellings_and_writes_one(written, emitted):
    assert dates.emit(dates.parse(written)) == f"{emitted}+00:00"


@pytest.mark.parametrize(
    "written",
    [
        *("", "2031", "20310304", "2031-3-4", "2031-W10-2", "٢٠٣١-03-04", "2031-03-04\n", "2031-02-29"),
        *("2031-03-04T25:00:00Z", "2031-03-04T05:06:07+24:00", "Tue, 4 Foo 2031 05:06:07 GMT"),
        *("0000-12-31", "10000-01-01", "0001-01-01T00:00:00+01:00", "9999-12-31T23:59:59-01:00", 10**15, 10**400),
        *(True, None, Decimal("1.5"), []),
    ],
    ids=lambda written: repr(written)[:30],
)
def test_it_refuses_what_is_no_instant_in_the_years_1_to_9999(written):
    with pytest.raises(ValueError):
        dates.parse(written)


@given(st.datetimes(timezones=st.just(UTC)))
def test_it_reads_back_what_it_wrote_to_the_millisecond(moment):
    assert timedelta(0) <= moment - dates.parse(dates.emit(moment)) < timedelta(milliseconds=1)


@given(st.integers(-(10**13), 10**14), st.integers(-1439, 1439))
def test_an_instant_is_the_same_in_every_zone(milliseconds, minutes):
    moment = dates.parse(milliseconds)
    assert dates.parse(moment.astimezone(timezone(timedelta(minutes=minutes))).isoformat()) == moment
