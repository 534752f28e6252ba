"""Balances and statements with 50,000 vouchers of three lines in the year, and what their shares cost a load."""

import random
import uuid
from datetime import timedelta
from decimal import Decimal
from statistics import median

import pgtrigger
from django.conf import settings
from django.test import Client

from accounts.models import User
from core.values import dates, json
from finance.models import Budget, FiscalYear, Fund, Ledger
from tests.benchmarks.measuring import command, report, seconds, sql
from tests.support import vouchers as wire
from vouchers.models.groups import DEFAULT_GROUP

VOUCHERS, LEDGERS, FUNDS_A_LEDGER, WAITING = 50_000, 8, 5, 500
YEAR = timedelta(days=365)
TABLES = ["vouchers_voucher", "vouchers_voucherline", "vouchers_funddistribution"]


def _books():
    start = dates.now() - timedelta(days=300)
    years = [
        FiscalYear.objects.create(
            name=str(back), code=str(back), start_date=start - back * YEAR, end_date=start - (back - 1) * YEAR
        )
        for back in range(10)
    ]
    funds = []
    for number in range(LEDGERS):
        ledger = Ledger.objects.create(name=f"Ledger {number}", code=str(number))
        for code in range(FUNDS_A_LEDGER):
            funds.append(Fund.objects.create(name="Fund", code=f"{number}-{code}", ledger=ledger, currency="USD"))
            for year in years:
                Budget.objects.create(fund=funds[-1], fiscal_year=year, allocation=200_000, as_of=year.start_date)
    return years[0], funds


def _write_files(year, funds):
    """All but the newest have been exported, as in a library that exports every night."""
    choose, files = random.Random(1), [settings.DATA_DIR / f"{name}.jsonl" for name in ("vouchers", "voucher-lines")]
    with files[0].open("wb") as vouchers, files[1].open("wb") as lines:
        for number in range(VOUCHERS):
            date = dates.emit(year.start_date + timedelta(days=300) * number / VOUCHERS)
            sent = {"batchVoucherId": str(year.pk), "status": "Paid"} if number < VOUCHERS - WAITING else {}
            voucher = wire.voucher(str(DEFAULT_GROUP), number, voucherDate=date, **sent)
            vouchers.write(json.dumps(voucher) + b"\n")
            for fund in choose.sample(funds, 3):
                shares = [{"fundId": str(fund.pk), "distributionType": "amount", "value": Decimal("8.50")}]
                lines.write(json.dumps(wire.line(voucher, amount=Decimal("8.50"), fundDistributions=shares)) + b"\n")
    return files


def _empty():
    kept_by_triggers = ["finance_share", "finance_weeksum", "vouchers_invoicekey"]
    sql(f"TRUNCATE {', '.join([*TABLES, *(f'{table}event' for table in TABLES), *kept_by_triggers])} CASCADE")


def _load(files):
    _empty()
    return sum(command("load", file.stem, file)[0] for file in files)


def _add_earlier_years():
    """Copies with new ids, written past the vouchers' triggers. The pages read no line, so there are none."""
    for table, key, changes in [
        ("vouchers_voucher", "id", "'voucher_date', voucher_date - back * interval '365 days', 'batch_voucher_id', id"),
        ("finance_share", "voucher_id", "'date', date - back * interval '365 days'"),
    ]:
        sql(f"SET session_replication_role = {'replica' if key == 'id' else 'origin'}")
        new_id = f"md5({key}::text || back)"
        invoice = f"'invoice_id', {new_id}, 'vendor_invoice_no', {new_id}"
        sql(f"""
            INSERT INTO {table} SELECT copy.* FROM {table} t, generate_series(1, 9) back,
            jsonb_populate_record(t, jsonb_build_object('{key}', {new_id}, {invoice}, {changes})) copy ORDER BY back
        """)


def _times(client, pages):
    """The median of 15 requests for each page. They take turns, so that a busy moment hits all alike."""
    sql("VACUUM ANALYZE")

    def get(url):
        assert client.get(url).status_code == 200, url

    rounds = [{name: seconds(lambda url=url: get(url)) for name, url in pages.items()} for _ in range(16)]
    return {name: median(each[name] for each in rounds[1:]) for name in pages}


def run():
    year, funds = _books()
    files = _write_files(year, funds)
    triggers = [f"{model._meta.label}:{trigger.name}" for model, trigger in pgtrigger.registered()]
    sharing = [name for name in triggers if ":share_out" in name or ":note_keys" in name]
    pgtrigger.disable(*sharing)
    without = _load(files)
    pgtrigger.enable(*sharing)
    loading = _load(files)
    report(
        "Loading vouchers and lines, against no shares", loading / without, "times", "at most 1.33", f"{loading:.0f} s"
    )

    client = Client(headers={"host": "localhost"})
    client.force_login(User.objects.create_superuser(f"bench-{uuid.uuid4()}"))
    pages = {
        "An empty list": "/admin/orders/exporthistory/",
        "Home page": "/admin/",
        "A ledger's page": f"/admin/finance/ledger/{funds[0].ledger_id}/change/",
        "A fund's page, with its statement": f"/admin/finance/fund/{funds[0].pk}/change/",
        "A statement's end, by API": f"/fund/{funds[0].pk}/statement?offset=3500&limit=100",
    }
    one_year = _times(client, pages)
    _add_earlier_years()
    ten_years = _times(client, pages)
    empty, later = one_year.pop("An empty list"), ten_years.pop("An empty list")
    for name, taken in one_year.items():
        report(f"{name}, against an empty list", taken / empty, "times", "at most 4", f"{taken * 1000:.0f} ms")
        report(
            "  with nine earlier years",
            ten_years[name] / later,
            "times",
            "at most 4",
            f"{ten_years[name] * 1000:.0f} ms",
        )
    _empty()
