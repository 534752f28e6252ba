import base64
from datetime import UTC, datetime

import pytest
from django.contrib.auth.models import Permission
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from core import actor
from core.history.tracking import tracked
from core.loading.loader import load
from core.loading.rows import Row
from core.values import dates
from core.wire.serializers import resources
from finance.models import Ledger
from notices.models import Recipient, ScheduledNotice, Template
from tests.core.history.conftest import Desk, events, url
from tests.support import notices, vouchers
from tests.support.api import Api, new_id
from vouchers.export.uploads import servers
from vouchers.models import BatchGroup, Credentials, ExportConfiguration, HostKey, Schedule, Voucher
from vouchers.transfer import fingerprint


def loaded(name, *records):
    report = load(resources()[name], [Row("", "row", record) for record in records], pytest.fail)
    assert report.saved


def notice(**changes):
    return notices.notice("2031-05-06T08:00:00Z", templateId=new_id(), **changes)


def test_every_resource_that_can_change_has_a_history():
    untracked = {name for name, resource in resources().items() if resource.model not in tracked}
    assert untracked == {"deliveries", "batch-vouchers", "fund-movements"}


def test_it_tells_who_changed_what_through_what(make_user, desk):
    api = Api(make_user("acquisitions", username="o'neil 100%s"))
    group = api.create(vouchers.GROUPS, {"name": "Law"})
    api.put(f"{vouchers.GROUPS}/{group['id']}", group | {"name": "Law & <Tax>"})
    loaded("batch-groups", {"id": group["id"], "name": "Law & <Tax>", "description": "Annex"})
    with actor.acting("job"):
        BatchGroup.objects.filter(pk=group["id"]).update(description="")
    BatchGroup.objects.filter(pk=group["id"]).update(description=None)
    assert desk.history(BatchGroup, group["id"]) == [
        ("", "a command", {"Changed": [("Description", '""', "")]}),
        ("", "a job", {"Changed": [("Description", "Annex", "")]}),
        ("", "a load", {"Changed": [("Description", "", "Annex")]}),
        ("o'neil 100%s", "the API", {"Changed": [("Name", "Law", "Law & <Tax>")]}),
        ("o'neil 100%s", "the API", {"Created": [("Name", "", "Law")]}),
    ]
    assert "<Tax>" not in desk.get(url(BatchGroup, "history", group["id"])).text


def test_the_admin_writes_history_and_not_djangos_log(desk, admin_user):
    desk.post(url(Ledger, "add"), {"name": "Main", "code": "M"})
    ledger = Ledger.objects.get()
    desk.post(url(Ledger, "delete", ledger.pk), {"post": "yes"})
    told = [(who, through, *changes) for who, through, changes in desk.history(Ledger, ledger.pk)]
    assert told == [("admin", "the admin", "Deleted"), ("admin", "the admin", "Created")]
    assert not admin_user.logentry_set.exists()


def test_saving_the_same_values_is_no_entry(api, office, desk):
    voucher = office.voucher(lines=[], **vouchers.DETAILS)
    assert api.put(f"{vouchers.VOUCHERS}/{voucher['id']}", voucher).status_code == 204
    assert len(desk.history(Voucher, voucher["id"])) == 1


def test_a_copy_by_the_loader_is_authors(office, desk):
    voucher = vouchers.voucher(office.group, **vouchers.DETAILS)
    loaded("vouchers", voucher)
    [(_, through, changes)] = desk.history(Voucher, voucher["id"])
    assert through == "a load"
    assert list(changes) == ["Created", "Adjustment added: Postage", "Adjustment distribution added: HIST"]
    assert {("Batch group", "", "Main Library"), ("Date", "", "10 Mar 2031, 12:00")} < set(changes["Created"])


def test_a_voucher_shows_its_lines_and_only_the_parts_that_changed(api, office, desk, make_user):
    voucher = office.voucher(lines=[])
    shares = [vouchers.DISTRIBUTION | {"code": code} for code in ("ART", "LAW")]
    line = api.create(vouchers.LINES, vouchers.line(voucher, fundDistributions=shares))
    api.put(f"{vouchers.LINES}/{line['id']}", line | {"fundDistributions": [shares[0], shares[1] | {"value": 7}]})
    api.delete(f"{vouchers.LINES}/{line['id']}")
    removed, changed, added, _ = (changes for *_, changes in desk.history(Voucher, voucher["id"]))
    assert changed == {"Fund distribution changed: LAW": [("Value", "6.35", "7")]}
    assert "Voucher line added: 25.50 from account 4100-20" in added
    assert "Fund distribution removed: ART" in removed
    assert len(Desk(make_user("vouchers.view_voucher")).history(Voucher, voucher["id"])) == 1


def test_a_template_shows_the_wording_that_changed(api, desk):
    template = api.create(notices.TEMPLATES, notices.template("Overdue"))
    api.put(f"{notices.TEMPLATES}/{template['id']}", notices.template("Late", id=template["id"]))
    [(label, before, after)] = desk.history(Template, template["id"])[0][2]["Changed"]
    assert (label.endswith("en › header"), before, after) == (True, "Overdue", "Late")


def test_it_says_that_a_password_changed_and_keeps_no_trace_of_it(api, office, desk, make_user):
    office.configure()
    pk = office.configuration["id"]
    path, login = f"{vouchers.CONFIGURATIONS}/{pk}/credentials", {"exportConfigId": pk, "username": "ap"}
    api.create(path, login | {"password": "first secret"})
    api.put(path, login | {"password": "second secret"})
    assert desk.history(ExportConfiguration, pk)[0][2] == {"Credentials changed": [("Password", "", "Changed")]}
    kept = str(list(tracked[Credentials].events.values()))
    assert "first secret" not in kept and "second secret" not in kept and "gAAAA" not in kept
    assert len(Desk(make_user("read-only")).history(ExportConfiguration, pk)) == 1


def test_a_configuration_shows_its_export_from_date_and_host_key(office, desk):
    office.configure(enableScheduledExport=True, uploadURI="sftp://127.0.0.1")
    old, new = (f"ssh-ed25519 {base64.b64encode(key).decode()}" for key in (b"old", b"new"))
    server = ExportConfiguration.objects.get().destination().server
    host = HostKey.objects.create(server=server, key=old, offered_key=new)
    with actor.acting("admin"):
        Schedule.objects.update(export_from=datetime(2031, 1, 2, tzinfo=UTC))
        servers.accept_host_key(host, new)
    changes = desk.history(ExportConfiguration, office.configuration["id"])[0][2]
    assert [(label, after) for label, _, after in changes["Schedule changed"]] == [("Export from", "2 Jan 2031, 00:00")]
    assert changes["Host key changed"][0] == ("Key", fingerprint(old), fingerprint(new))


def test_patron_data_arrives_unrecorded_and_its_changes_are_recorded(api, desk):
    for path, name, make in [
        (notices.NOTICES, "scheduled-notices", notice),
        (notices.CONTEXTS, "contexts", notices.context),
        (notices.RECIPIENTS, "recipients", notices.recipient),
    ]:
        loaded(name, make())
        record = api.create(path, make())
    assert events() == []
    record["personal"]["addresses"] = [{"addressLine1": "2 Pier"}]
    api.put(f"{notices.RECIPIENTS}/{record['id']}", record)
    assert desk.history(Recipient, record["id"]) == [
        ("admin", "the API", {"Address changed: 2 Pier": [("Address", "1 Quay", "2 Pier")]})
    ]


def test_the_sender_writes_none_and_what_follows_it_does(api):
    api.create(notices.NOTICES, notice()), api.create(notices.NOTICES, notice())
    with actor.acting("job"), transaction.atomic():
        with actor.acting("sender"):
            ScheduledNotice.objects.update(next_run_time=dates.now())
            ScheduledNotice.objects.first().delete()
        assert events() == []
        ScheduledNotice.objects.all().delete()
    assert [(event.pgh_label, event.pgh_channel) for event in events()] == [("delete", "job")]


@pytest.mark.django_db(transaction=True)
def test_deleting_by_query_is_one_statement_and_leaves_nothing_on_the_connection(api):
    made = [api.create(notices.NOTICES, notice())["id"] for _ in range(2)]
    with CaptureQueriesContext(connection) as captured:
        api.delete(notices.NOTICES, query_params={"query": "cql.allRecords=1"})
    assert sum("notices_" in query["sql"] for query in captured) == 1
    assert [event.pgh_username for event in tracked[ScheduledNotice].events.filter(id__in=made)] == ["admin", "admin"]
    ledger = Ledger.objects.create(name="Main", code="M")
    connection.connection.execute("UPDATE finance_ledger SET code = 'N'")
    authors = tracked[Ledger].events.filter(id=ledger.pk).order_by("pgh_id").values_list("pgh_username", "pgh_channel")
    assert list(authors) == [("", "command"), ("", ""), ("", "")]


def test_the_page_needs_the_view_permission_and_a_record(office, desk, make_user):
    assert Desk(make_user()).get(url(BatchGroup, "history", office.group)).status_code == 403
    assert [desk.get(url(BatchGroup, "history", pk)).status_code for pk in (new_id(), "x")] == [404, 404]


def test_a_long_history_is_paged(office, desk):
    for number in range(26):
        with actor.acting("job"):
            BatchGroup.objects.filter(pk=office.group).update(name=str(number))
    assert len(desk.history(BatchGroup, office.group)) == 25
    older = desk.get(url(BatchGroup, "history", office.group), {"page": 2}).context["entries"]
    assert [entry["changes"][0]["heading"] for entry in older] == ["Changed", "Created"]


def test_event_tables_have_no_permissions(db):
    names = [subject.event_model._meta.model_name for subject in tracked.values()]
    assert not Permission.objects.filter(content_type__model__in=names).exists()
    assert not Permission.objects.filter(content_type__app_label="pghistory").exists()
