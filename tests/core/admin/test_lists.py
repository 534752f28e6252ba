import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from core.values import json
from core.wire import fields
from finance.models import Fund, Ledger
from tests.core.admin.pages import every_resource, list_of, listed, make, notes, page_of
from tests.support.api import new_id
from tests.support.forms import parse

FUNDS, LEDGERS = "/admin/finance/fund/", "/admin/finance/ledger/"


def names(client, url=FUNDS, **parameters):
    return [record.name for record in listed(client, url, **parameters)]


def with_references(resource):
    ids = [name for name, member in resource.members.items() if isinstance(member, fields.Identifier)]
    return make(resource, **{name: new_id() for name in ids if not resource.members[name].read_only})


@pytest.fixture
def funds(db):
    ledger = str(make("ledgers", name="Endowments", code="E").pk)
    return [
        make("funds", name="Ångström maps", code="Z", fund_status="Active", ledger_id=ledger),
        make("funds", name="Music, 100%", code="Y", fund_status="Active"),
        make("funds", name="Old maps", code="X", fund_status="Frozen"),
    ]


@every_resource
def test_a_list_makes_as_many_queries_for_many_rows_as_for_one(admin_client, resource):
    counts = []
    for more in 1, 4:
        records = [with_references(resource) for _ in range(more)]
        with CaptureQueriesContext(connection) as queries:
            assert set(records) <= set(listed(admin_client, list_of(resource)))
        counts.append(len(queries))
    assert counts[0] == counts[1]


@every_resource
def test_every_list_takes_ids_words_and_cql(admin_client, resource):
    record, _ = with_references(resource), make(resource)
    assert listed(admin_client, list_of(resource), q=f" {record.pk} ".upper()) == [record]
    assert listed(admin_client, list_of(resource), q=f"id=={record.pk} sortBy id") == [record]
    assert listed(admin_client, list_of(resource), q="no such words") == []


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("MAPS angstrom", {"Ångström maps"}),
        ("maps", {"Ångström maps", "Old maps"}),
        ("endow", {"Ångström maps"}),
        ("%", {"Music, 100%"}),
        ("o'{} \\ \"", set()),
        ("name any music", {"Music, 100%"}),
    ],
)
def test_words_are_found_whatever_their_case_and_accents(admin_client, funds, text, found):
    assert set(names(admin_client, q=text)) == found


def test_words_are_not_sought_in_records_that_the_user_may_not_see(client, make_user, funds):
    client.force_login(make_user("finance.view_fund"))
    assert names(client, q="endow") == []


def test_a_pasted_id_is_found_in_references_and_lists(admin_client, funds):
    wanted = str(funds[0].ledger_id)
    make("funds", name="Tagged", tags=[new_id(), wanted])
    make("funds", name="Giver", allocation_to=[wanted])
    assert set(names(admin_client, q=wanted)) == {"Ångström maps", "Tagged", "Giver"}


def test_cql_can_sort(admin_client, funds):
    assert names(admin_client, q="name=maps sortBy code") == ["Old maps", "Ångström maps"]
    assert names(admin_client, q="name=maps sortBy code/sort.descending") == ["Ångström maps", "Old maps"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [("name==(", "column"), ("colour==red", "fund_status"), ("name=a sortBy <b>", "column")],
)
def test_a_search_error_is_shown_above_the_list(admin_client, funds, text, reason):
    page = admin_client.get(FUNDS, {"q": text})
    (note,) = notes(page)
    assert note.startswith("This search cannot be run")
    assert reason in note
    assert page.context["cl"].result_list == []


def test_a_range_of_dates_takes_whole_local_days(admin_client):
    moments = {"a": "02T03:59:59.999", "b": "02T04:00:00", "c": "03T04:59:59.999", "d": "03T05:00:00"}
    for name, moment in moments.items():
        make("ledgers", name=name, period_start=f"2031-11-{moment}Z")
    day = "2031-11-02"  # 25 hours long
    assert names(admin_client, LEDGERS, period_start_from=day, period_start_to=day) == ["b", "c"]
    assert names(admin_client, LEDGERS, period_start_from="", period_start_to=day) == ["a", "b", "c"]
    assert names(admin_client, LEDGERS, period_start_from=day) == ["b", "c", "d"]


@every_resource
def test_bad_filter_values_never_break_a_list(admin_client, resource):
    with_references(resource), with_references(resource)
    filters = admin_client.get(list_of(resource)).context["cl"].filter_specs
    parameters = [name for spec in filters for name in spec.expected_parameters()]
    for name, value in [*((name, value) for name in parameters for value in ("x", "\0")), ("o", "99.x"), ("p", "-1")]:
        assert admin_client.get(list_of(resource), {name: value}).status_code in (200, 302), (name, value)


@pytest.mark.parametrize("query", ["period_start_to=9999-12-31", "period_start_from=0001-01-01", "name__in=", "a=b"])
def test_a_filter_that_cannot_be_used_leads_back_to_the_list(admin_client, query):
    assert admin_client.get(f"{LEDGERS}?{query}", follow=True).status_code == 200


def test_a_chooser_offers_names_only_to_those_who_may_see_them(admin_client, client, make_user, funds):
    def offered(client, term):
        return [result["text"] for result in client.get(f"{FUNDS}choices/", {"term": term}).json()["results"]]

    assert offered(admin_client, "old") == ["Old maps (X)"]
    client.force_login(make_user())
    assert offered(client, "old") == []
    assert "Old maps" not in offered(client, str(funds[2].pk))[0]


def export(client, query):
    button = parse(client.get(f"{FUNDS}?{query}")).find("button")
    (url,) = [item.attributes["formaction"] for item in button if item.text == "Export list"]
    return client.post(url, {"_confirm": "", "file_format": "jsonl"}, follow=True)


def test_an_exported_list_holds_what_the_search_and_filters_find(admin_client, funds):
    lines = export(admin_client, "q=maps&fund_status=Active").getvalue().splitlines()
    assert [json.loads(line)["name"] for line in lines] == ["Ångström maps"]


def test_a_search_error_stops_the_export(admin_client, funds):
    page = export(admin_client, "q=colour%3Dred")
    assert "Content-Disposition" not in page
    assert "Nothing was exported. This search cannot be run" in page.text


def delete(client, url, records, **more):
    selection = {"action": "delete_rows", "_selected_action": [record.pk for record in records]}
    return client.post(url, selection | more, follow=True)


def test_deleting_rows_asks_first(admin_client, funds):
    page = delete(admin_client, FUNDS, funds[:2], index=0)
    assert "Delete: 2 funds" in page.text
    assert Fund.objects.count() == 3
    hidden = [box.attributes for box in parse(page).find("input") if box.attributes.get("type") == "hidden"]
    answer = {box["name"]: [other["value"] for other in hidden if other["name"] == box["name"]] for box in hidden}
    assert "Deleted 2." in admin_client.post(FUNDS, answer | {"_confirm": ""}, follow=True).text
    assert list(Fund.objects.all()) == funds[2:]


def test_deleting_all_rows_keeps_to_the_search(admin_client, funds):
    delete(admin_client, f"{FUNDS}?q=colour%3Dred", funds[:1], select_across=1, _confirm="")
    assert Fund.objects.count() == 3
    delete(admin_client, f"{FUNDS}?q=name%3Dmaps+sortBy+code", funds[:1], select_across=1, _confirm="")
    assert list(Fund.objects.all()) == [funds[1]]


def test_nothing_is_deleted_if_one_row_is_in_use(admin_client, funds):
    page = delete(admin_client, LEDGERS, [funds[0].ledger, make("ledgers")], _confirm="")
    assert "still used by funds" in page.text
    assert Ledger.objects.count() == 2


@every_resource
def test_a_reader_can_look_and_change_nothing(client, make_user, resource):
    record, meta, url = make(resource), resource.model._meta, list_of(resource)
    client.force_login(make_user(f"{meta.app_label}.view_{meta.model_name}"))
    assert record in listed(client, url)
    page = client.get(page_of(record))
    assert (page.status_code, 'name="_save"' in page.text) == (200, False)
    for path in page_of(record), f"{url}add/", f"{url}{record.pk}/delete/", f"{url}{record.pk}/do/delete_rows/":
        assert client.post(path, {"post": "yes", "_confirm": ""}).status_code == 403, path
    assert client.post(f"{url}do/import_file/").status_code != 200
    delete(client, url, [record], _confirm="")
    assert resource.model.objects.get(pk=record.pk).updated_date == record.updated_date
    client.force_login(make_user())
    assert (client.get(url).status_code, client.post(f"{url}do/export_list/").status_code) == (403, 403)
