"""A list is exported, a colleague changes a record, and the sheet comes back."""

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from core.admin.references import admin_url
from core.database import schema
from tests.support import vouchers as wire
from tests.support.api import Api
from tests.support.forms import Form
from vouchers.models import DEFAULT_GROUP, Voucher


@pytest.fixture
def old_sheet(api, make_user, tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "prepare", lambda: None)

    def make(file_format="csv", **colleagues_change):
        voucher = api.create(wire.VOUCHERS, wire.voucher(str(DEFAULT_GROUP)))
        call_command("export", "vouchers", output=(sheet := tmp_path / f"old.{file_format}"), stdout=io.StringIO())
        colleague = Api(make_user("acquisitions", username="ada"))
        assert colleague.put(f"{wire.VOUCHERS}/{voucher['id']}", voucher | colleagues_change).status_code == 204
        return sheet

    return make


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "jsonl"])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"status": "Cancelled"}, "undoes a cancellation: ada changed Status from “Awaiting payment” to “Cancelled”"),
        ({"status": "Paid"}, "undoes a payment: ada changed Status"),
        ({"disbursementNumber": "CHK9"}, "undoes a payment: ada changed Disbursement number from nothing to “CHK9”"),
    ],
)
def test_it_undoes_no_payment_or_cancellation_unless_told_to(old_sheet, file_format, change, words):
    sheet, said = old_sheet(file_format, **change), io.StringIO()
    before = Voucher.objects.values().get()
    with pytest.raises(CommandError, match="1 invalid"):
        call_command("load", "vouchers", sheet, stderr=said)
    assert words in said.getvalue() and "--overwrite-newer" in said.getvalue()
    assert Voucher.objects.values().get() == before
    call_command("load", "vouchers", sheet, "--overwrite-newer", stdout=said, stderr=said)
    assert Voucher.objects.values_list("status", "disbursement_number").get() == ("Awaiting payment", None)


def test_the_command_loads_another_old_row_and_says_who_changed_what(old_sheet):
    sheet, said = old_sheet(invoiceNote="Two copies"), io.StringIO()
    call_command("load", "vouchers", sheet, stdout=io.StringIO(), stderr=said)
    assert "row 2: this row is older than the record: ada changed Invoice note" in said.getvalue()
    assert Voucher.objects.get().invoice_note is None
    call_command("load", "vouchers", sheet, stdout=io.StringIO(), stderr=(said := io.StringIO()))
    assert said.getvalue() == ""


def test_the_admin_takes_no_old_row_without_the_tick(old_sheet, admin_client):
    file = SimpleUploadedFile("old.csv", old_sheet(invoiceNote="Two copies").read_bytes())
    preview = admin_client.post(admin_url(Voucher, "import_file"), {"staged": "", "file": file})
    assert "ada changed Invoice note" in preview.text and "--overwrite" not in preview.text
    Form(preview).press("Import")
    assert Voucher.objects.get().invoice_note == "Two copies"
    Form(preview).press("Import", overwrite_newer=True)
    assert Voucher.objects.get().invoice_note is None
