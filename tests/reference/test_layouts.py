import csv
import io
from decimal import Decimal
from xml.etree import ElementTree

import pytest
from django.core.management import call_command

from core.values import json
from tests.reference import layouts
from tests.reference.conftest import SHARED
from tests.support import vouchers as wire
from vouchers.language import Renderer, Source

CASES = SHARED / "cases/layouts"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="the worked layouts are not in ../shared/cases")


def made(case, sources, constants=None, tables=None):
    batch = json.loads((CASES / case / "input.json").read_bytes())
    vouchers = batch.pop("batchedVouchers")
    return {
        f.name: f.content for f in Renderer(sources, constants or {}, tables or {}, {}, 5).render(batch, vouchers).files
    }


def expected(case):
    return {path.name: path.read_bytes() for path in (CASES / case / "expected").iterdir()}


def test_oracle_financials():
    assert made("orafin", [Source("xxdl_ap_lib.dat", layouts.ORAFIN)]) == expected("orafin")


def test_lawson_but_for_its_stray_carriage_return():
    name = 'ii-folioap-apc%s-{{ batch.created|date("%%Y.%%m.%%d+%%H.%%M.%%S") }}_0.txt'
    sources = [Source(name % "invoice", layouts.INVOICES), Source(name % "distrib", layouts.DISTRIBUTIONS)]
    without_it = {name: content.replace(b"\r", b"") for name, content in expected("lawson").items()}
    assert made("lawson", sources, {"operator": "OPERATOR"}) == without_it


def test_jaggaer():
    rows = csv.DictReader(io.StringIO((CASES / "jaggaer/lookup.csv").read_text()), delimiter="|")
    constants, tables = (
        {"identity": "example-library", "secret": "not-a-secret"},
        {"speedtypes": {r["speedtype"]: r for r in rows}},
    )
    ours = made("jaggaer", [Source("message.xml", layouts.JAGGAER)], constants, tables)
    # ElementTree fetches no DTD.
    assert ElementTree.canonicalize(ours["message.xml"], strip_text=True) == ElementTree.canonicalize(
        expected("jaggaer")["message.xml"], strip_text=True
    )


def test_the_report_of_oracle_financials(office, api):
    details = {"folioInvoiceNo": "10501", "vendorInvoiceNo": "INV-2041", "accountingCode": "900101FEEDER"}
    office.voucher("7001", amount=Decimal("1234.5"), vendorName="Alder Books", **details)
    call_command(
        "load", "payments", str(CASES / "orafin/payments.tsv"), stdout=io.StringIO(), stderr=(said := io.StringIO())
    )
    [paid] = api.find(wire.VOUCHERS, status="Paid")
    assert [str(paid[f"disbursement{name}"])[:10] for name in ("Number", "Date", "Amount")] == [
        "5550001",
        "2026-03-20",
        "1234.5",
    ]
    assert "row 3: unknown" in said.getvalue()
