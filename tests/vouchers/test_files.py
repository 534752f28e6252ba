import csv
import io
from decimal import Decimal
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.loading.formulas import defuse, restore
from tests.support import vouchers as wire
from tests.support.api import Api, new_id
from tests.support.file_servers import file_server
from tests.support.vouchers import BATCHES
from tests.vouchers.conftest import Office
from vouchers.export import holds
from vouchers.models import Voucher


def download(office, export, extension):
    response = office.api.get(f"{BATCHES}/{export['batchVoucherId']}", {"format": extension})
    assert response.status_code == 200
    return response.getvalue().decode()


def xml_voucher(office):
    return ElementTree.fromstring(download(office, office.export(), "xml")).find("batchedVouchers/batchedVoucher")


def csv_rows(office, export):
    return list(csv.DictReader(io.StringIO(download(office, export, "csv").removeprefix("\ufeff"), newline="")))


@pytest.mark.parametrize(
    ("group", "in_name"),
    [
        ("Bibliothèque (AC)", "Bibliothèque (AC)"),
        ("../../up\\and:out", ".._.._up_and_out"),
        ("two\r\nlines\u202e", "two__lines_"),
        ("図" * 200, "図" * 60),
    ],
    ids=["plain", "path", "control", "long"],
)
def test_any_group_name_gives_one_file_in_the_upload_directory(api, group, in_name):
    office = Office(api, group)
    office.voucher()
    with file_server("FTP") as server:
        office.configure(server, uploadDirectory="in", format="Application/xml")
        export = office.export()
        name = f"bv_{export['batchVoucherId'][-12:]}_{in_name}_2031-03-01_2031-03-31.xml"
        assert (export["status"], export["message"]) == ("Uploaded", name)
        assert sorted(server.folder.rglob("*")) == [server.folder / "in", server.folder / "in" / name]
        assert (server.folder / "in" / name).read_bytes().decode() == download(office, export, "xml")
    assert len(api.find(wire.VOUCHERS)) == 1


def test_two_files_for_the_same_days_have_different_names(office):
    with file_server("FTP") as server:
        office.configure(server)
        for number in 1, 2:
            office.voucher(number)
            office.export()
        assert len(list(server.folder.iterdir())) == 2


def test_a_directory_of_spaces_means_the_login_directory(office):
    office.voucher()
    with file_server("FTP") as server:
        office.configure(server, uploadDirectory="   ")
        name = office.export()["message"]
        assert list(server.folder.iterdir()) == [server.folder / name]


def test_blank_credentials_are_not_stored_and_the_next_export_says_that_it_has_none(api, office):
    office.voucher()
    with file_server("FTP") as server:
        office.configure(uploadURI=server.uri)
        login = {"exportConfigId": office.configuration["id"], "username": "", "password": ""}
        assert api.post(f"{wire.CONFIGURATIONS}/{login['exportConfigId']}/credentials", login).status_code == 400
        export = office.export()
    assert (export["status"], export["message"]) == ("Error", "Credentials for the upload were not found")
    assert office.numbers(export) == ["1"]


def test_the_format_follows_accept_unless_a_parameter_names_it(api, make_user):
    url = f"{BATCHES}/{api.create(wire.STORED_BATCHES, wire.batch())['id']}"
    for accept, parameters, media_type, start in [
        ("*/*", {}, "application/json", b'{"id"'),
        ("image/png", {}, "application/json", b'{"id"'),
        ("application/json;q=0.5, application/xml", {}, "application/xml", b"<?xml"),
        ("text/csv", {}, "text/csv; charset=utf-8", "\ufeffbatchVoucherId,".encode()),
        ("text/csv", {"format": "xml"}, "application/xml", b"<?xml"),
    ]:
        response = api.get(url, parameters, headers={"accept": accept})
        assert (response["Content-Type"], response.getvalue()[: len(start)]) == (media_type, start), accept
        assert "_Main Library_2031-03-01_2031-03-31." in response["Content-Disposition"]
    assert api.get(url, {"format": "pdf"}).status_code == 400
    assert api.get(f"{BATCHES}/{new_id()}").status_code == 404
    assert Api(make_user("vouchers.view_voucher")).get(url).status_code == 403


def test_json_is_one_line_with_dates_as_text(downloads):
    downloads.voucher(invoiceNote="two\nlines")
    text = download(downloads, downloads.export(), "json")
    assert "\n" not in text
    assert '"voucherDate":"2031-03-10T12:00:00.000+00:00"' in text
    assert '"end":"2031-03-31T23:59:59.999+00:00"' in text


def test_xml_needs_no_disbursement_or_terms(downloads):
    downloads.voucher()
    assert " ".join(element.tag for element in xml_voucher(downloads)) == (
        "accountingCode amount batchedVoucherLines adjustments enclosureNeeded exchangeRate folioInvoiceNo "
        "invoiceCurrency invoiceDate status systemCurrency type vendorInvoiceNo vendorName voucherDate voucherNumber"
    )


def test_xml_has_the_true_disbursement_amount_and_milliseconds_only_where_there_are_any(downloads):
    downloads.voucher(**wire.DETAILS, **wire.PAYMENT)
    holds.release_hold(Voucher.objects.all())
    voucher = xml_voucher(downloads)
    expected = {
        "amount": "25.50",
        "disbursementAmount": "20.00",
        "disbursementDate": "2031-03-20T00:00:00Z",
        "invoiceDate": "2031-03-02T08:00:00.250Z",
        "enclosureNeeded": "true",
        "vendorAddress/city": "Tromsø",
        "adjustments/adjustment/totalAmount": "2.17",
        "batchedVoucherLines/batchedVoucherLine/fundCodes/fundCode": "HIST",
    }
    assert {path: voucher.findtext(path) for path in expected} == expected


def test_xml_replaces_what_it_cannot_hold_and_keeps_all_else(downloads):
    downloads.voucher(vendorName="a\x01b\x0b\uffff <&> ]]> \r\n\t📚")
    assert xml_voucher(downloads).findtext("vendorName") == "a\ufffdb\ufffd\ufffd <&> ]]> \r\n\t📚"


@pytest.mark.parametrize("amount", ["0.10", "123456789012345678.91", "-0.0100", "1E+3"])
def test_every_format_has_the_amount_digit_for_digit(downloads, amount):
    downloads.voucher(amount=Decimal(amount))
    export, plain = downloads.export(), format(Decimal(amount), "f")
    assert download(downloads, export, "json").count(f'"amount":{plain},') == 2
    assert download(downloads, export, "xml").count(f"<amount>{plain}</amount>") == 2
    assert [(row["amount"], row["line.amount"]) for row in csv_rows(downloads, export)] == [(plain, plain)]


def test_csv_has_a_row_for_each_line(downloads):
    funds = [wire.DISTRIBUTION, wire.DISTRIBUTION | {"code": "ART"}]
    downloads.voucher("1", amount=3, lines=[{"amount": 1}, {"amount": 2, "fundDistributions": funds}], **wire.DETAILS)
    downloads.voucher("2")
    columns = ["voucherNumber", "line.amount", "line.fundCodes", "vendorAddress.city", "enclosureNeeded"]
    assert sorted([row[name] for name in columns] for row in csv_rows(downloads, downloads.export())) == [
        ["1", "1", "HIST", "Tromsø", "true"],
        ["1", "2", "HIST|ART", "Tromsø", "true"],
        ["2", "25.50", "HIST", "", "false"],
    ]


def test_csv_holds_no_formula(api):
    office = Office(api, "=Main")
    line = {"externalAccountNumber": "-1+2", "fundDistributions": [wire.DISTRIBUTION | {"code": "@X"}]}
    office.voucher(lines=[line], vendorName=" +SUM(A1)", invoiceNote='a,"b"\r\n=c')
    [row] = csv_rows(office, office.export())
    columns = ["batchGroup", "line.externalAccountNumber", "line.fundCodes", "vendorName", "invoiceNote"]
    assert [row[name] for name in columns] == ["'=Main", "'-1+2", "'@X", "' +SUM(A1)", 'a,"b"\r\n=c']


@given(st.text("'=+-@＝ \t\r\na1", max_size=5))
def test_text_that_was_made_safe_for_a_spreadsheet_comes_back_unchanged(text):
    assert not defuse(text).lstrip(" ").startswith(tuple("=+-@＝"))
    assert restore(defuse(text)) == text
