import pytest

from core.api.filtersets import filterset_for
from finance.serializers import BudgetSerializer
from tests.support import vouchers as wire
from tests.support.api import new_id
from vouchers.models import DEFAULT_GROUP

VENDOR = new_id()


@pytest.fixture
def numbers(api):
    for number, more in enumerate(
        [
            {"amount": 5, "voucherDate": "2031-03-01T00:00:00Z", "vendorName": "Éditions 100%", "vendorId": VENDOR},
            {"amount": 6, "voucherDate": "2031-03-02T00:00:00Z", "status": "Paid", "vendorAddress": {"city": "Oslo"}},
            {"amount": "10.5", "voucherDate": None, "vendorName": None, "enclosureNeeded": True},
        ],
        1,
    ):
        api.create(wire.VOUCHERS, wire.voucher(str(DEFAULT_GROUP), number, **more))
    return lambda filters: "".join(sorted(each["voucherNumber"] for each in api.find(wire.VOUCHERS, **filters)))


def test_each_lookup_finds_what_its_name_says(numbers):
    for filters, expected in [
        ({"amount__gte": "6"}, "23"),
        ({"amount__gt": "6"}, "3"),
        ({"amount__lt": "6"}, "1"),
        ({"amount__lte": "6.00"}, "12"),
        ({"amount__gt": "5", "amount__lt": "10.5"}, "2"),
        ({"amount__in": "5,10.50"}, "13"),
        ({"amount__in": ["5", "6"]}, "12"),
        ({"voucherDate__gt": "2031-03-01"}, "2"),
        ({"voucherDate__lte": "2031-03-01T01:00:00+01:00"}, "1"),
        ({"voucherDate__isnull": "true"}, "3"),
        ({"voucherDate__isnull": "False"}, "12"),
        ({"vendorName__icontains": "éDITION"}, "1"),
        ({"vendorName__icontains": "%"}, "1"),
        ({"voucherNumber__icontains": "-"}, ""),
        ({"status__in": "Paid,Cancelled"}, "2"),
        ({"status__icontains": "await"}, "13"),
        ({"vendorId__in": f"{VENDOR.upper()},{new_id()}"}, "1"),
        ({"enclosureNeeded__in": "true"}, "3"),
        ({"vendorAddress.city__isnull": "false"}, "2"),
        ({"metadata.createdDate__lt": "2000-01-01"}, ""),
        ({"amount__gte": "6", "query": "status==Paid"}, "2"),
        ({"colour__gte": "6"}, "123"),
    ]:
        assert numbers(filters) == expected, filters


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("amount__between", "6", "amount__gte"),
        ("amount__icontains", "6", "amount__gte"),
        ("amount__gte__lt", "6", "amount__gte"),
        ("amount__", "6", "amount__gte"),
        ("vendorName__gt", "a", "vendorName__icontains"),
        ("acqUnitIds__in", "", "are: acqUnitIds"),
        ("vendorAddress__city", "Oslo", "not a filter"),
        ("amount__gte", "six", "must be a number"),
        ("amount__gte", "", "must be a number"),
        ("amount__lt", "1e9999", "digits"),
        ("amount__in", "5,,6", "must be a number"),
        ("voucherDate__gt", "31 June", "must be a date"),
        ("status__in", "Paid,Lost", "must be one of"),
        ("amount__isnull", "perhaps", "true or false"),
        ("vendorName__icontains", "\0", "NUL"),
    ],
)
def test_a_bad_lookup_or_value_is_named(api, name, value, words):
    response = api.get(wire.VOUCHERS, {name: value})
    [error] = response.json()["errors"]
    assert (response.status_code, error["parameters"][0]["key"]) == (400, name)
    assert words in error["message"]


def test_a_bound_need_not_be_a_value_that_the_column_takes(api):
    api.create(wire.CONFIGURATIONS, {"batchGroupId": new_id(), "ftpPort": 22})
    assert len(api.find(wire.CONFIGURATIONS, ftpPort__gt=0, startTime__lt="09:30")) == 1


def test_the_filters_are_built_once_and_shown_in_the_schema(client, db):
    filters = filterset_for(BudgetSerializer.shared())
    assert filters is filterset_for(BudgetSerializer.shared())
    shown = {each["name"]: each for each in client.get("/openapi.json").json()["paths"]["/budget"]["get"]["parameters"]}
    assert shown.keys() - filters.base_filters.keys() == {"query", "limit", "offset"}
    assert shown["allocation__gte"]["schema"] == {"type": "number"}
    assert shown["as_of__isnull"]["schema"] == {"type": "boolean"}
