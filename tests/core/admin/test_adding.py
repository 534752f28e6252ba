import pytest
from django.db import connection

from core.admin.references import admin_url
from core.problems import Refused
from core.values import json
from core.wire.document import documents
from core.wire.serializers import resource_for
from finance.models import Budget, Fund
from tests.core.admin.pages import every_resource, make, page_of
from tests.support.api import new_id
from tests.support.forms import Form, errors, open_form
from vouchers.models import ExportConfiguration

MADE_BY_OCTAVO = ["batch-voucher-exports", "batch-vouchers", "deliveries"]
BY_PLACEHOLDER = {"YYYY-MM-DD": "2031-03-04", "HH:MM": "09:30"}


def _typed(name, control, field):
    if hasattr(field, "queryset"):
        return make(resource_for(field.queryset.model)).pk
    if "data-ajax--url" in control.attributes or name.endswith("_id"):
        return new_id()
    if control.tag == "select":
        return control.find("option")[-1].attributes["value"]
    # As a percentage, 100 makes a single share add up.
    return BY_PLACEHOLDER.get(control.attributes.get("placeholder"), "USD" if "currency" in name else "100")


@every_resource
def test_a_record_can_be_added_by_filling_in_what_is_required(admin_client, admin_user, resource):
    page = admin_client.get(admin_url(resource.model, "add"))
    if page.status_code != 200:
        assert resource.Meta.resource in MADE_BY_OCTAVO
        return
    form, fields = Form(page), page.context["adminform"].form.fields
    empty = [name for name, field in fields.items() if field.required and not any(form.values[name])]
    typed = {name: _typed(name, form.controls[name], fields[name]) for name in empty}
    if "to_fund" in fields:  # a movement needs one of its two funds
        typed["to_fund"] = make("funds").pk
    for inline in page.context["inline_admin_formsets"]:
        if resource.parts and (parts := resource.parts[0]).at_least and parts.relation == inline.formset.prefix:
            if not inline.formset.forms:
                form.add_row(parts.relation)
            row = inline.formset.empty_form
            typed |= {
                f"{parts.relation}-0-{name}": _typed(name, form.controls[row.add_prefix(name)], field)
                for name, field in row.fields.items()
                if field.required and not field.initial
            }
    assert errors(form.submit(typed)) == []
    record = resource.model.objects.get(created_by_user_id=admin_user.pk)
    resource.read({name: value for name, value in _wire(resource, record).items() if name != "metadata"})


def _wire(resource, record):
    return json.loads(documents(resource, resource.model.objects.filter(pk=record.pk)).get())


def test_a_broken_constraint_comes_back_with_the_input(admin_client):
    taken = make("export-configurations")
    form = open_form(admin_client, admin_url(ExportConfiguration, "add"))
    page = form.submit(batch_group_id=taken.batch_group_id, format="Application/xml", upload_directory="/typed")
    assert "already" in " ".join(errors(page))
    assert Form(page)["upload_directory"] == "/typed"
    assert ExportConfiguration.objects.count() == 1


def test_a_rule_that_refuses_at_the_commit_shows_no_word_of_success(admin_client):
    fund = make("funds")
    with connection.cursor() as cursor:
        connection.check_constraints()
        cursor.execute("""
            CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN RAISE check_violation USING MESSAGE = ''the year is closed''; END';
            CREATE CONSTRAINT TRIGGER refuse AFTER UPDATE ON finance_fund INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION refuse()
        """)
    page = open_form(admin_client, page_of(fund)).submit(name="Typed")
    assert (errors(page), Form(page)["name"]) == (["The year is closed"], "Typed")
    assert "successfully" not in page.text + admin_client.get("/admin/").text
    assert Fund.objects.get().name == fund.name


def test_a_records_own_rule_is_shown_at_its_field(admin_client, monkeypatch):
    def check_change(self, stored):
        raise Refused.because("may not change", key="code")

    monkeypatch.setattr(Fund, "check_change", check_change)
    page = open_form(admin_client, page_of(make("funds"))).submit(code="Typed")
    assert page.context["adminform"].form.errors == {"code": ["May not change"]}
    assert Form(page)["code"] == "Typed"


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("name", " "),
        ("name", "a\0b"),
        ("allocation", "1,234"),
        ("allocation", "12,34,5"),
        ("as_of", "2031-06-31"),
        ("as_of", "0026-03-04"),
        ("as_of", "03/04/2031"),
        ("allocation", "1e400"),
        ("allocation", "1e9999999999999999999999"),
        ("allocation", "NaN"),
        ("as_of", "9999-12-31T23:59"),
        ("as_of", "soon"),
        ("tags", "not an id"),
        ("fund", "not an id"),
        ("fund", "7b1c7a52-52c8-4c0e-9d55-0d6b3f0c9a11"),
    ],
)
def test_a_bad_value_is_an_error_at_its_field(admin_client, name, typed):
    page = open_form(admin_client, admin_url(Budget, "add")).submit({"name": "Maps", "code": "M", name: typed})
    assert list(page.context["adminform"].form.errors) == [name]
    assert Form(page)["code"] == "M"
    assert not Budget.objects.exists()
