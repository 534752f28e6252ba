"""A client that starts each export where the last one ended, as FOLIO's screen does, skips nothing."""

import io
from datetime import timedelta

from django.core.management import call_command

from core.database import schema
from core.loading.loader import load
from core.loading.rows import Row
from core.values import dates
from tests.support import vouchers as wire
from tests.vouchers.test_twins import change
from vouchers.export import holds
from vouchers.models import Voucher
from vouchers.serializers import VoucherLineSerializer, VoucherSerializer

APRIL = {"start": wire.MARCH["end"], "end": "2031-04-30T00:00:00Z"}


def loaded(office, number, **changes):
    voucher = wire.voucher(office.group, number, **changes)
    for serializer, record in (VoucherSerializer, voucher), (VoucherLineSerializer, wire.line(voucher)):
        assert load(serializer.shared(), [Row("", "", record)], print).created == 1
    return voucher


def test_it_takes_what_was_held_then_or_entered_since_and_leaves_history_out(downloads):
    held = [downloads.voucher("held", accountingCode=None), loaded(downloads, "loadedHeld", accountingCode=None)]
    downloads.voucher("february", voucherDate="2031-02-10")
    downloads.export()
    for voucher in held:
        change(downloads, voucher, accountingCode="7")
    downloads.voucher("entered"), loaded(downloads, "loadedSince")
    assert sorted(downloads.numbers(downloads.export(**APRIL))) == ["entered", "held", "loadedHeld"]


def test_it_takes_a_released_voucher_whatever_its_date(downloads):
    downloads.voucher("1")
    downloads.export()
    holds.release_for_export(Voucher.objects.all(), "Lost")
    assert downloads.numbers(downloads.export(**APRIL)) == ["1"]


def test_an_export_that_was_only_recorded_or_was_deleted_before_it_ran_covers_nothing(api, downloads):
    api.create("/batch-voucher-storage/batch-voucher-exports", {"batchGroupId": downloads.group} | wire.MARCH)
    mistake = api.create(wire.EXPORTS, {"batchGroupId": downloads.group} | wire.MARCH)
    api.delete(f"{wire.EXPORTS}/{mistake['id']}")
    downloads.work()
    downloads.voucher("history")
    assert downloads.numbers(downloads.export(**APRIL)) == []


def test_the_commands_export_ends_now_so_the_rest_of_the_day_is_not_skipped(api, downloads, monkeypatch):
    monkeypatch.setattr(schema, "prepare", lambda: None)
    call_command("export_vouchers", downloads.group, stdout=io.StringIO())
    [first] = api.find(wire.EXPORTS)
    assert first["end"] <= dates.emit(dates.now())
    loaded(downloads, "later", voucherDate=dates.emit(dates.now() + timedelta(milliseconds=1)))
    following = downloads.export(start=first["end"], end=dates.emit(dates.now() + timedelta(seconds=1)))
    assert downloads.numbers(following) == ["later"]


def test_the_home_page_counts_those_that_have_waited_a_week_even_without_a_configuration(office, admin_client):
    for number, days_ago in ("old", 8), ("new", 6), ("mistyped", -3000):
        office.voucher(number, voucherDate=dates.emit(dates.now() - timedelta(days=days_ago)))
    Voucher.objects.filter(voucher_number="mistyped").update(created_date=dates.now() - timedelta(days=8))
    figures = [figure for tile in admin_client.get("/admin/").context["tiles"] for figure in tile.figures]
    [figure] = [figure for figure in figures if figure.label == "Waiting for over a week"]
    listed = admin_client.get(figure.url).context["cl"].result_list
    assert (figure.value, figure.alarming, {each.voucher_number for each in listed}) == ("2", True, {"old", "mistyped"})
