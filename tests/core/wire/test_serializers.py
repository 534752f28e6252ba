"""A serializer used as Django REST framework's own guide uses one."""

import uuid
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from rest_framework import generics, serializers
from rest_framework.test import APIRequestFactory, force_authenticate

from core.problems import Refused
from core.wire.serializers import resources
from finance.models import Fund, Ledger
from finance.serializers import BudgetSerializer, FundSerializer, LedgerSerializer
from notices.serializers import ScheduledNoticeSerializer, TemplateSerializer
from tests.support import vouchers as wire
from tests.support.api import new_id
from vouchers.models import DEFAULT_GROUP
from vouchers.serializers import VoucherLineSerializer, VoucherSerializer

pytestmark = pytest.mark.django_db
MAPS = {"name": "Maps", "code": "MAPS"}


def saved(serializer, **more):
    assert serializer.is_valid(), serializer.errors
    return serializer.save(**more)


@pytest.mark.parametrize("name", resources())
@pytest.mark.parametrize("data", [{"id": "red"}, [], "text", None])
def test_invalid_data_is_reported_and_not_raised(name, data):
    serializer = type(resources()[name])(data=data)
    assert serializer.is_valid() is False
    assert ("id" if isinstance(data, dict) else "non_field_errors") in serializer.errors
    assert serializer.validated_data == {}
    with pytest.raises(serializers.ValidationError):
        serializer.is_valid(raise_exception=True)
    with pytest.raises(AssertionError, match="invalid data"):
        serializer.save()


def test_errors_are_lists_by_wire_name_with_codes():
    serializer = FundSerializer(data={})
    assert not serializer.is_valid()
    assert serializer.errors == {"name": ["is required"], "code": ["is required"]}
    assert serializer.errors["name"][0].code == "required"


def test_errors_are_nested_as_the_data_is():
    notice = ScheduledNoticeSerializer(data={"nextRunTime": "2031-01-01", "noticeConfig": {"timing": "Before"}})
    assert not notice.is_valid()
    assert notice.errors == {"noticeConfig": {"templateId": ["is required"], "format": ["is required"]}}
    line = VoucherLineSerializer(data=wire.line(wire.voucher(None), sourceIds=[new_id(), "x"]))
    assert not line.is_valid()
    assert line.errors == {"sourceIds": {1: ["must be a UUID of version 1 to 5"]}}


def test_it_saves_what_the_api_would(api):
    record = wire.voucher(str(DEFAULT_GROUP), **wire.DETAILS)
    serializer = VoucherSerializer(data=record)
    voucher = saved(serializer)
    assert (serializer.validated_data["voucher_number"], serializer.instance) == ("1", voucher)
    assert serializer.data == api.read(f"{wire.VOUCHERS}/{voucher.pk}")
    assert {name: serializer.data[name] for name in record} == record


def test_data_can_be_read_before_saving():
    serializer = FundSerializer(data=MAPS)
    assert serializer.is_valid()
    assert (serializer.data["code"], Fund.objects.count()) == ("MAPS", 0)


def test_it_takes_pythons_own_values():
    pk = uuid.uuid4()
    budget = saved(BudgetSerializer(data=MAPS | {"id": pk, "allocation": 0.1, "as_of": date(2031, 3, 4)}))
    assert (budget.pk, budget.allocation, budget.as_of) == (pk, Decimal("0.1"), datetime(2031, 3, 4, tzinfo=UTC))
    assert not BudgetSerializer(data=MAPS | {"allocation": float("nan")}).is_valid()


def test_an_update_replaces_the_record_and_a_partial_one_only_what_is_given():
    fund = saved(FundSerializer(data=MAPS | {"description": "Old", "currency": "EUR"}))
    assert saved(FundSerializer(fund, data={"description": "New", "id": new_id()}, partial=True)) is fund
    assert list(Fund.objects.values_list("pk", "name", "description", "currency")) == [(fund.pk, "Maps", "New", "EUR")]
    saved(FundSerializer(fund, data=MAPS))
    assert list(Fund.objects.values_list("pk", "description", "currency")) == [(fund.pk, None, None)]
    assert fund.currency is None
    assert not FundSerializer(fund, data={"name": None}, partial=True).is_valid()


def test_a_partial_update_keeps_lists_nested_values_and_unknown_properties():
    voucher = saved(VoucherSerializer(data=wire.voucher(str(DEFAULT_GROUP), **wire.DETAILS)))
    saved(VoucherSerializer(voucher, data={"vendorAddress": {"city": "Bergen"}}, partial=True))
    assert (voucher.vendor_city, voucher.vendor_zip_code, voucher.adjustments.count()) == ("Bergen", "9008", 1)
    wording = {"outputFormats": [], "templateResolver": "mustache", "localizedTemplates": {}}
    template = saved(TemplateSerializer(data=wording | {"a": "1"}))
    assert saved(TemplateSerializer(template, data={"b": "2"}, partial=True)).extra == {"a": "1", "b": "2"}


def test_save_takes_further_values_and_many_records():
    ledger = saved(LedgerSerializer(data=MAPS))
    funds = saved(FundSerializer(data=[MAPS, MAPS], many=True), ledger=ledger, currency="EUR")
    assert set(Ledger.objects.get().funds.filter(currency="EUR")) == set(funds)
    assert [fund["code"] for fund in FundSerializer(Fund.objects.all(), many=True).data] == ["MAPS", "MAPS"]


def test_what_only_the_database_knows_is_a_validation_error_at_save():
    with pytest.raises(serializers.ValidationError) as raised:
        saved(FundSerializer(data=MAPS | {"ledger_id": new_id()}))
    assert raised.value.get_codes() == {"ledger_id": ["reference"]}
    assert not Fund.objects.exists()


class StrictFundSerializer(FundSerializer):
    def validate_code(self, code):
        if " " in code:
            raise serializers.ValidationError("must be one word")
        return code + "!"

    def validate(self, values):
        if values["name"] == "Nothing":
            raise serializers.ValidationError("names nothing")
        return values


def test_a_subclasss_own_rules_hold_once_for_is_valid_and_for_the_api_and_loader():
    assert saved(StrictFundSerializer(data=MAPS)).code == "MAPS!"
    for change, errors in (
        ({"code": "a b"}, {"code": ["must be one word"]}),
        ({"name": "Nothing"}, {"non_field_errors": ["names nothing"]}),
    ):
        serializer = StrictFundSerializer(data=MAPS | change)
        assert (serializer.is_valid(), serializer.errors) == (False, errors)
        with pytest.raises(Refused, match=next(iter(errors.values()))[0]):
            StrictFundSerializer.shared().read(MAPS | change)


def test_it_works_in_a_stock_generic_view(admin_user):
    view = generics.CreateAPIView.as_view(serializer_class=FundSerializer, permission_classes=[])
    request = APIRequestFactory().post("/", MAPS, format="json")
    force_authenticate(request, admin_user)
    response = view(request)
    assert (response.status_code, response.data["id"]) == (201, str(Fund.objects.get().pk))
