"""Valid wire records of any resource, derived from its serializer.

@given(st.lists(records_for(resource), unique_by=identities(resource)))
def test_...(records):
    create_references(resource, records)
"""

import uuid
from datetime import UTC
from decimal import Decimal
from functools import cache

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from hypothesis import strategies as st

from core.columns import ANY_UUID, DECIMAL_PLACES, WHOLE_DIGITS
from core.problems import Refused
from core.values import dates
from core.wire import fields
from core.wire import records as storage
from core.wire.serializers import ObjectSerializer, Parts, resource_for

# fmt: off
#: Text that some table, spreadsheet, encoding or page would take for something else.
NASTY = [
    "", " ", " padded ", '""', '"', "'", "''", "a,b", "a;b", "a|b", "a\tb", "a\nb", "a\r\nb", "\r", "\n", "\\", "\\N",
    "=1+1", "'=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "＝1", '="007"', "#REF!", "sep=;", "007", "1,234", "1.234",
    "1e5", "12345678901234567890", "03/04/2031", "TRUE", "null", "[]", '["a"]', "{}", 'json:"a"', "_x000D_", "_x005F_",
    "\ufeff", "\xa0", "\x01", "\x1b[31m", "\x7f", "\x85", "\u2028", "\uffff", "<b>&amp;", "Ångström", "図書館", "📚",
    "id",
]
# fmt: on
FUND = str(uuid.uuid4())
pieces = st.sampled_from(NASTY)
texts = (
    pieces
    | st.lists(pieces, min_size=2, max_size=3).map("".join)
    | st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
)


def _decimals(digits, places):
    return st.builds(lambda whole, scale: Decimal(f"{whole}e-{scale}"), st.integers(-digits, digits), places)


numbers = (
    st.sampled_from(["0", "0.00", "1.234", "-12.500", "1000", "0.0000001", "999999999999999.99"]).map(Decimal)
    | _decimals(10**7, st.integers(0, 4))
    | _decimals(10**WHOLE_DIGITS - 1, st.integers(0, DECIMAL_PLACES))
)
json_values = st.recursive(
    st.booleans() | texts | numbers | st.integers(-(10**30), 10**30),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(texts, inner, max_size=2),
    max_leaves=4,
)


@cache
def records_for(resource):
    """Records that have an id, and at times a dump's `metadata`. Numbers are `int` or `Decimal`."""
    return _objects(resource, always=["id"]).map(lambda record: _made_to_fit(resource, record))


def _made_to_fit(resource, record):
    """For the rules that go across fields."""
    match getattr(resource.Meta, "resource", None):
        case "fund-movements":
            return {k: v for k, v in record.items() if k not in ("from_fund_id", "reverses_id")} | {
                "to_fund_id": FUND,
                "amount": 1,
            }
        case "budgets" if "awaiting_payment" in record or "expenditures" in record:
            return {"as_of": "2031-03-04"} | record  # an export would spell it out
    return record


def identities(resource):
    """For `unique_by`: what no two records may share."""
    unique = [name for name, member in resource.members.items() if _column(member) and member.column.unique]
    return tuple((lambda record, name=name: record.get(name, record["id"])) for name in unique)


def create_references(resource, records):
    """Stores the records that the foreign keys of these ones name, unless they exist."""
    for record in records:
        for name, member in resource.members.items():
            if (given := record.get(name)) is None:
                continue
            if isinstance(member, Parts):
                create_references(member.item, given)
            elif isinstance(member, ObjectSerializer):
                create_references(member, [given])
            elif member.column.is_relation and not member.column.related_model.objects.filter(pk=given).exists():
                target = resource_for(member.column.related_model)
                store(target, [plain_record(target) | {"id": given}])


def store(resource, records):
    """Creates records as the API does, after what they refer to."""
    create_references(resource, records)
    for record in records:
        storage.create(resource, resource.read(record))


def plain_record(serializer):
    """One dull record, with only what is required."""
    return _made_to_fit(
        serializer, {name: _plain(member) for name, member in serializer.members.items() if member.required}
    )


def _plain(member):
    match member:
        case ObjectSerializer():
            return plain_record(member)
        case Parts():
            return [plain_record(member.item) for _ in range(member.at_least)]
        case fields.Choice():
            return member.values[0]
    candidates = [[], {}, True, 1, "2031-03-04", "09:30", "USD", str(uuid.uuid4())]
    if isinstance(member, fields.Text):
        candidates = [uuid.uuid4().hex, *candidates]
    return next(value for value in candidates if _accepts(member, value))


def _column(member):
    return getattr(member, "column", None)


def _accepts(member, value):
    try:
        member.read(value)
    except Refused:
        return False
    return True


def _objects(serializer, always=()):
    required, optional = {}, {}
    for name, member in serializer.members.items():
        (required if member.required or name in always else optional)[name] = _values(member)
    known = st.fixed_dictionaries(required, optional=optional)
    if serializer.unknown == "refuse":
        return known
    others = st.dictionaries(texts.filter(lambda name: name not in serializer.members), json_values, max_size=2)
    return st.builds(dict.__or__, known, others)


def _values(member):
    if isinstance(member, ObjectSerializer):
        return _objects(member)
    if isinstance(member, Parts):
        return st.lists(_objects(member.item), min_size=member.at_least, max_size=member.at_least + 2)
    return _single(member).filter(lambda value: _accepts(member, value))


def _single(member):
    def rule(kind, attribute, default):
        return next((getattr(rule, attribute) for rule in member.rules if isinstance(rule, kind)), default)

    match member:
        case fields.Choice():
            return st.sampled_from(member.values)
        case fields.Identifier():
            return st.uuids(version=None if member.pattern.pattern == ANY_UUID else 4).map(str)
        case fields.Text() if member.column.name == "encoding":
            return st.sampled_from(["UTF-8", "ascii"])
        case fields.Free() if member.column.name == "tables":
            return st.dictionaries(texts, st.dictionaries(texts, json_values, max_size=2), max_size=2)
        case fields.Text():
            pattern = rule(RegexValidator, "regex", None)
            return st.from_regex(pattern, fullmatch=True) if pattern else texts
        case fields.Integer():
            lowest, highest = (
                rule(MinValueValidator, "limit_value", 0),
                rule(MaxValueValidator, "limit_value", 2**31 - 1),
            )
            return st.integers(lowest, highest)
        case fields.Number():
            return numbers
        case fields.Boolean():
            return st.booleans()
        case fields.Instant():
            return st.datetimes(timezones=st.just(UTC)).map(dates.emit)
        case fields.TimeOfDay():
            return st.times().map(lambda moment: f"{moment:%H:%M}")
        case fields.List():
            return st.lists(_values(member.item), max_size=3)
        case fields.Free():
            return st.dictionaries(texts, json_values, max_size=3)
    raise TypeError(f"no strategy for {type(member).__name__}")
