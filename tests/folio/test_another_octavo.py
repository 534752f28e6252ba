from core.values import json
from tests.folio.test_command import NOTICES, notice
from tests.support import vouchers as wire
from tests.support.api import new_id
from tests.support.installation import Installation, wait_until
from vouchers.models import Hold

HISTORY = "/orders-storage/export-history"
SAME = [
    wire.CONFIGURATIONS,
    wire.VOUCHERS,
    wire.LINES,
    wire.EXPORTS,
    NOTICES,
    HISTORY,
    "/fiscal_year",
    "/ledger",
    "/fund",
]


def test_it_moves_a_running_octavo(tmp_path, pull, api):
    with Installation(tmp_path) as source:
        source.serve("--workers", 1)
        client = source.client()

        def create(path, record):
            response = client.post(path, content=json.dumps(record), headers={"Content-Type": "application/json"})
            return json.loads(response.raise_for_status().content)

        def read(path):
            return json.loads(client.get(path).raise_for_status().content)

        def voucher(number):
            record = create(wire.VOUCHERS, wire.voucher(group, number, **wire.DETAILS))
            create(wire.LINES, wire.line(record))
            return record["id"]

        group = create(wire.GROUPS, {"name": "Law"})["id"]
        create(wire.CONFIGURATIONS, {"batchGroupId": group})
        voucher("sent")
        export = create(wire.EXPORTS, {"batchGroupId": group} | wire.MARCH)["id"]
        batch = wait_until(lambda: read(f"{wire.EXPORTS}/{export}").get("batchVoucherId"))
        waiting = voucher("waiting")
        for _ in range(9):
            create(NOTICES, notice())
        sent = {"exportType": "EDIFACT", "exportDate": "2031-03-01", "exportedPoLineIds": ["1"]}
        create(HISTORY, sent | {"exportJobId": new_id()})
        named = {"name": "Main", "code": "M"}
        year = create("/fiscal_year", named | {"start_date": "2031-01-01", "end_date": "2031-12-31"})["id"]
        ledger = create("/ledger", named | {"fiscal_years": [year]})["id"]
        fund = create("/fund", named | {"id": wire.DISTRIBUTION["fundId"], "ledger_id": ledger})["id"]
        create("/budget", named | {"fund_id": fund, "fiscal_year_id": year, "allocation": 100})

        login = {"url": source.url, "username": "admin", "password": source.password}
        assert "1 marked as exported" in pull(**login).text
        for path in SAME:
            assert api.find(path) == next(iter(read(f"{path}?limit=100").values())), path
        for path in f"{wire.STORED_BATCHES}/{batch}", f"/ledger/{ledger}/balances?fiscal_year={year}":
            assert json.loads(api.get(path).getvalue()) == read(path)
        assert str(Hold.objects.get().pk) == waiting
        counts = [line for line in pull(**login).text.splitlines() if "created" in line]
        assert len(counts) >= 12
        assert all("0 created, 0 updated" in line and line.endswith("unchanged.") for line in counts), counts
