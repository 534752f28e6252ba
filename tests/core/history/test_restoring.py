from datetime import timedelta

import pytest
from django.db import connection, transaction
from django.db.models import F
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from hypothesis import given, settings
from procrastinate.contrib.django import app

from core import actor
from core.history import pruning, restoring
from core.history.tracking import tracked
from core.values import json
from core.wire.document import document
from core.wire.serializers import resources
from notices.models import Recipient, ScheduledNotice
from tests.core.history.conftest import Desk, events, url
from tests.core.history.test_recording import loaded, notice
from tests.support import notices, vouchers
from tests.support.api import new_id
from tests.support.records import records_for, store
from vouchers.export import holds, schedule
from vouchers.models import BatchGroup, BatchVoucherExport, ExportConfiguration, FundDistribution, Voucher, VoucherLine


@pytest.mark.parametrize("name", [name for name, resource in resources().items() if resource.model in tracked])
def test_any_record_is_shown_and_comes_back_as_it_was(name, desk):
    resource, own = resources()[name], {"batchVoucherId": None, "enableScheduledExport": False}
    subject = tracked[resource.model]

    def content(pk):
        record = json.loads(document(resource, pk))
        return record | {"metadata": record.get("metadata", {}).get("createdDate")}

    @settings(max_examples=3)
    @given(records_for(resource))
    def check(record):
        with transaction.atomic():
            store(resource, [record | {key: value for key, value in own.items() if key in record}])
            before = content(record["id"])
            with actor.acting("job"):
                resource.model.objects.filter(pk=record["id"]).delete()
            [change] = desk.deleted(resource.model)
            assert restoring.restore(subject, change) == 1
            assert content(record["id"]) == before
            assert "Restored" in desk.history(resource.model, record["id"])[0][2]
            transaction.set_rollback(True)

    check()


def test_it_restores_one_notice_or_all_that_a_query_deleted(api, desk):
    together, other = [notice() for _ in range(3)], notice(triggeringEvent="Aged to lost")
    loaded("scheduled-notices", *together, other)
    api.delete(notices.NOTICES, query_params={"query": 'triggeringEvent=="Due date"'})
    api.delete(notices.NOTICES)
    _, change = desk.deleted(ScheduledNotice)
    assert desk.restore(ScheduledNotice, together[0]["id"]).startswith("Restored 1 scheduled notice.")
    assert "2 scheduled notices" in desk.post(url(ScheduledNotice, "deleted"), {"change": change}).text
    assert ScheduledNotice.objects.count() == 1
    assert desk.said(ScheduledNotice, change=change, _confirm="").startswith("Restored 2 scheduled notices.")
    assert list(desk.deleted(ScheduledNotice).values()) == [[other["id"]]]
    assert "Nothing was restored. It exists again" in desk.said(ScheduledNotice, change=change, _confirm="")
    who, through, changes = desk.history(ScheduledNotice, together[1]["id"])[0]
    assert (who, through, *changes) == ("admin", "the admin", "Restored")


def test_listing_and_restoring_many_takes_as_few_queries_as_two(api, desk):
    def queries(count):
        loaded("scheduled-notices", *(notice(recipientUserId=new_id()) for _ in range(count)))
        api.delete(notices.NOTICES)
        with CaptureQueriesContext(connection) as captured:
            [(change, shown)] = desk.deleted(ScheduledNotice).items()
            restoring.restore(tracked[ScheduledNotice], change)
        assert len(shown) == min(count, 50)
        return len(captured)

    assert queries(2) == queries(60)
    assert ScheduledNotice.objects.count() == 62


def test_a_record_comes_back_with_its_last_parts_only(api, desk):
    recipient = api.create(notices.RECIPIENTS, notices.recipient())
    path = f"{notices.RECIPIENTS}/{recipient['id']}"
    recipient["personal"]["addresses"] = [{"city": "Bath"}, {"city": "Ayr"}]
    api.put(path, recipient)
    for _ in range(2):
        api.delete(path)
        desk.restore(Recipient, recipient["id"])
        assert api.read(path)["personal"] == recipient["personal"]


def test_a_restored_voucher_waits_for_review(downloads, desk):
    voucher = downloads.voucher()
    with actor.acting("job"):
        VoucherLine.objects.all().delete(), Voucher.objects.all().delete()
    assert "held for review" in desk.restore(Voucher, voucher["id"])
    assert downloads.export()["message"] == "Nothing to send; 1 held back"
    holds.release_hold(Voucher.objects.all())
    assert downloads.numbers(downloads.export()) == ["1"]


def test_no_line_comes_back_to_an_exported_voucher(api, downloads, desk):
    line = api.create(vouchers.LINES, vouchers.line(downloads.voucher()))
    api.delete(f"{vouchers.LINES}/{line['id']}")
    downloads.export()
    assert desk.restore(VoucherLine, line["id"]).startswith("Nothing was restored. The voucher was exported")


def test_a_missing_parent_is_named(api, office, desk):
    voucher = office.voucher(lines=[])
    api.delete(f"{vouchers.VOUCHERS}/{voucher['id']}"), api.delete(f"{vouchers.GROUPS}/{office.group}")
    assert "The batch group that the voucher belongs to has been deleted" in desk.restore(Voucher, voucher["id"])
    desk.restore(BatchGroup, office.group)
    assert desk.restore(Voucher, voucher["id"]).startswith("Restored 1 voucher.")


def test_a_configuration_comes_back_idle_and_without_credentials_unless_another_has_its_place(api, office, desk):
    office.configure(enableScheduledExport=True)
    pk = office.configuration["id"]
    api.create(f"{vouchers.CONFIGURATIONS}/{pk}/credentials", {"exportConfigId": pk, "username": "a", "password": "b"})
    api.delete(f"{vouchers.CONFIGURATIONS}/{pk}")
    office.configure()
    assert "Another export configuration has the same batch group now." in desk.restore(ExportConfiguration, pk)
    ExportConfiguration.objects.all().delete()
    assert "no credentials" in desk.restore(ExportConfiguration, pk)
    assert not hasattr(ExportConfiguration.objects.get(), "credentials")
    assert schedule.start_due(timezone.now() + timedelta(days=2)) == []


def test_an_export_that_never_ran_does_not_stay_pending(api, downloads, desk):
    export = api.create(vouchers.EXPORTS, {"batchGroupId": downloads.group} | vouchers.MARCH)
    api.delete(f"{vouchers.EXPORTS}/{export['id']}")
    downloads.work()
    desk.restore(BatchVoucherExport, export["id"])
    assert BatchVoucherExport.objects.get().status == "Error"


def test_restoring_needs_the_add_permission(api, office, desk, make_user):
    api.delete(f"{vouchers.GROUPS}/{office.group}")
    [change], page = desk.deleted(BatchGroup), url(BatchGroup, "deleted")
    editor = Desk(make_user("vouchers.change_batchgroup", "vouchers.delete_batchgroup"))
    assert page in desk.get(url(BatchGroup, "changelist")).text
    assert page not in editor.get(url(BatchGroup, "changelist")).text
    assert editor.post(page, {"change": change, "record": office.group}).status_code == 403
    assert desk.said(BatchGroup, change="x") == desk.said(BatchGroup, change=change, record="x") == ""
    assert not BatchGroup.objects.filter(pk=office.group).exists()


def test_what_was_deleted_too_long_ago_cannot_be_restored_and_is_forgotten(api, office, desk):
    kept, gone = office.voucher(), office.voucher()
    VoucherLine.objects.all().delete()
    api.delete(f"{vouchers.VOUCHERS}/{gone['id']}")
    count, history = len(events()), desk.history(Voucher, kept["id"])
    pruning.prune(timezone.now() + timedelta(days=29))
    assert len(events()) == count
    tracked[Voucher].events.update(pgh_created_at=F("pgh_created_at") - timedelta(days=31))
    assert desk.deleted(Voucher) == {}
    pruning.prune(timezone.now() + timedelta(days=31))
    assert desk.history(Voucher, kept["id"]) == history
    assert desk.get(url(Voucher, "history", gone["id"])).status_code == 404
    assert [tracked[model].events.count() for model in (Voucher, VoucherLine, FundDistribution)] == [1, 2, 2]


def test_patron_data_leaves_the_history_entirely(api, settings):
    settings.PATRON_HISTORY_DAYS = 2
    for path, record in (notices.NOTICES, notice()), (notices.CONTEXTS, notices.context()):
        api.delete(f"{path}/{api.create(path, record)['id']}")
    pk = api.create(notices.RECIPIENTS, notices.recipient())["id"]
    api.put(f"{notices.RECIPIENTS}/{pk}", {"personal": {"lastName": "Nib"}})
    app.tasks["core.prune_history"](timestamp=0)
    assert len(events()) == 5
    pruning.prune(timezone.now() + timedelta(days=3))
    assert events() == []
