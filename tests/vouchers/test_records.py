"""Batch groups, vouchers, their lines and batch vouchers over HTTP."""

from decimal import Decimal

import pytest

from tests.contract import ResourceContract, ids, without
from tests.support import vouchers as wire
from tests.support.api import new_id
from tests.support.vouchers import BATCHES, CONFIGURATIONS, EXPORTS, GROUPS, LINES, STORED_BATCHES, VOUCHERS
from tests.vouchers.conftest import Office
from vouchers.models import DEFAULT_GROUP, BatchGroup

STORED_EXPORTS = "/batch-voucher-storage/batch-voucher-exports"


def keys(response):
    assert response.status_code == 422, response.content
    return [error["parameters"][0]["key"] for error in response.json()["errors"]]


class TestBatchGroups(ResourceContract):
    path, collection = GROUPS, "batchGroups"
    example = {"name": "Law Library", "description": "Paid by the faculty"}
    required = ["name"]
    change = {"name": "Medical Library"}

    @pytest.fixture(autouse=True)
    def _no_groups(self, db):
        BatchGroup.objects.all().delete()

    def test_it_has_the_same_groups_on_the_storage_route(self):
        created = self.api.create("/batch-group-storage/batch-groups", self.record())
        assert self.stored() == [created]

    @pytest.mark.parametrize("path", [VOUCHERS, CONFIGURATIONS, STORED_EXPORTS])
    def test_it_keeps_a_group_that_is_in_use(self, path):
        group = self.create()
        body = {VOUCHERS: wire.voucher(None), CONFIGURATIONS: {}, STORED_EXPORTS: wire.MARCH}[path]
        user = self.api.create(path, body | {"batchGroupId": group["id"]})
        self.assert_error(self.api.delete(self.url(group)), 422, "still used")
        self.api.delete(f"{path}/{user['id']}")
        assert self.api.delete(self.url(group)).status_code == 204


def test_the_default_group_is_installed(api):
    [group] = api.find(GROUPS)
    assert without(group, "metadata") == {"id": str(DEFAULT_GROUP), "name": "FOLIO", "description": "System default"}


class TestVouchers(ResourceContract):
    path, collection = VOUCHERS, "vouchers"
    example = without(wire.voucher(str(DEFAULT_GROUP), **wire.DETAILS, **wire.PAYMENT), "id")
    required = [
        "invoiceId",
        "exportToAccounting",
        "amount",
        "invoiceCurrency",
        "status",
        "systemCurrency",
        "type",
        "voucherNumber",
    ]
    change = {"voucherNumber": "B2"}
    defaults = {"batchGroupId": str(DEFAULT_GROUP), "enclosureNeeded": False, "acqUnitIds": [], "adjustments": []}

    def test_it_needs_its_batch_group(self):
        self.assert_refused(self.record(batchGroupId=new_id()), "batchGroupId")

    @pytest.mark.parametrize("number", ["A-1", "1\n", "é"])
    def test_it_takes_only_letters_and_digits_as_a_number(self, number):
        self.assert_refused(self.record(voucherNumber=number), "voucherNumber")

    def test_it_names_the_fault_in_an_adjustment(self):
        adjustments = [{"description": "Post", "type": "Amount", "value": 1}, {"description": "Tax", "type": "Share"}]
        self.assert_refused(self.record(adjustments=adjustments), "adjustments.1.type", "adjustments.1.value")


class TestVoucherLines(ResourceContract):
    path, collection = LINES, "voucherLines"
    example = {
        "amount": Decimal("12.70"),
        "externalAccountNumber": "4100-20",
        "fundDistributions": [wire.DISTRIBUTION, wire.DISTRIBUTION | {"code": "ART"}],
        "sourceIds": [new_id()],
        "subTransactionId": new_id(),
    }
    required = ["voucherId", "amount", "externalAccountNumber", "fundDistributions", "sourceIds"]
    change = {"externalAccountNumber": "4100-30"}

    def own_values(self, api):
        if not hasattr(self, "voucher"):
            self.voucher = api.create(VOUCHERS, wire.voucher(None))
        return {"voucherId": self.voucher["id"]}

    def test_it_needs_its_voucher_and_a_fund(self):
        self.assert_refused(self.record(voucherId=new_id()), "voucherId")
        self.assert_refused(self.record(fundDistributions=[]), "fundDistributions")

    def test_it_keeps_a_voucher_that_has_lines(self):
        self.create()
        self.assert_error(self.api.delete(f"{VOUCHERS}/{self.voucher['id']}"), 422, "voucher lines")


class TestBusinessRoutes:
    @pytest.mark.parametrize(
        ("path", "storage", "change"),
        [
            ("/voucher/vouchers", VOUCHERS, {"disbursementNumber": "EFT9"}),
            ("/voucher/voucher-lines", LINES, {"externalAccountNumber": "9"}),
        ],
    )
    def test_they_read_and_replace_but_neither_create_nor_delete(self, api, office, path, storage, change):
        office.voucher(**wire.DETAILS)
        [record] = api.find(storage)
        url = f"{path}/{record['id']}"
        assert api.find(path) == [api.read(url)] == [record]
        assert api.put(url, record | change).status_code == 204
        assert (api.post(path, record | {"id": new_id()}).status_code, api.delete(url).status_code) == (405, 405)
        assert [without(each, "metadata") for each in api.find(storage)] == [without(record | change, "metadata")]

    def test_they_name_each_protected_field_of_a_voucher(self, api, office):
        voucher = office.voucher()
        changes = {
            "accountingCode": "9",
            "acqUnitIds": [new_id()],
            "amount": 9,
            "batchGroupId": str(DEFAULT_GROUP),
            "exchangeRate": 9,
            "exportToAccounting": False,
            "invoiceCurrency": "EUR",
            "invoiceId": new_id(),
            "status": "Paid",
            "systemCurrency": "EUR",
            "type": "Credit",
            "voucherDate": "2031-04-01",
        }
        response = api.put(f"/voucher/vouchers/{voucher['id']}", voucher | changes)
        assert keys(response) == list(changes)
        assert {error["code"] for error in response.json()["errors"]} == {"protectedFieldChanging"}
        assert api.find(VOUCHERS) == [voucher]
        assert api.put(f"{VOUCHERS}/{voucher['id']}", voucher | changes).status_code == 204

    def test_an_export_is_pending_at_first_whatever_status_was_sent(self, api, office):
        body = wire.MARCH | {"batchGroupId": office.group, "status": "Uploaded", "batchVoucherId": new_id()}
        export = api.create(EXPORTS, body)
        assert (export["status"], export.get("batchVoucherId")) == ("Pending", None)

    def test_an_export_needs_its_group(self, api):
        assert keys(api.post(EXPORTS, wire.MARCH | {"batchGroupId": new_id()})) == ["batchGroupId"]
        assert api.find(EXPORTS) == []

    def test_an_export_on_the_storage_route_starts_nothing(self, api, office):
        voucher = office.voucher()
        export = api.create(STORED_EXPORTS, wire.MARCH | {"batchGroupId": office.group})
        assert office.outcome(export) == export
        assert api.find(VOUCHERS) == [voucher]


class TestStoredBatchVouchers:
    def test_it_answers_with_what_was_stored_and_keeps_unknown_properties(self, api):
        batch = wire.batch(origin={"rate": Decimal("1.10")})
        assert api.create(STORED_BATCHES, batch) == api.read(f"{STORED_BATCHES}/{batch['id']}") == batch
        assert api.read(f"{BATCHES}/{batch['id']}") == without(batch, "origin")

    def test_it_is_neither_listed_nor_changed(self, api):
        batch = api.create(STORED_BATCHES, wire.batch())
        assert api.get(STORED_BATCHES).status_code == 405
        assert api.put(f"{STORED_BATCHES}/{batch['id']}", batch).status_code == 405
        assert api.delete(f"{BATCHES}/{batch['id']}").status_code == 405
        assert keys(api.post(STORED_BATCHES, batch)) == ["id"]

    def test_it_names_what_is_missing_at_any_depth(self, api):
        batch = without(wire.batch(), "created")
        del batch["batchedVouchers"][0]["vendorName"]
        del batch["batchedVouchers"][0]["batchedVoucherLines"][0]["fundCodes"]
        assert sorted(keys(api.post(STORED_BATCHES, batch))) == [
            "batchedVouchers.0.batchedVoucherLines.0.fundCodes",
            "batchedVouchers.0.vendorName",
            "created",
        ]

    def test_deleting_it_takes_its_exports_along(self, api):
        batch, window = api.create(STORED_BATCHES, wire.batch()), wire.MARCH | {"batchGroupId": new_id()}
        api.create(STORED_EXPORTS, window | {"batchVoucherId": batch["id"]})
        other = api.create(STORED_EXPORTS, window)
        assert api.delete(f"{STORED_BATCHES}/{batch['id']}").status_code == 204
        assert api.find(EXPORTS) == [other]
        assert [api.get(f"{path}/{batch['id']}").status_code for path in (BATCHES, STORED_BATCHES)] == [404, 404]


class TestJoins:
    def test_it_finds_records_by_their_groups_name(self, api, office):
        for each in office, Office(api, "Annex"):
            each.configure()
            each.voucher()
            each.export()
        for path in VOUCHERS, CONFIGURATIONS, EXPORTS, STORED_EXPORTS:
            assert [found["batchGroupId"] for found in api.find(path, 'batchGroups.name=="main*"')] == [office.group]

    def test_it_finds_the_export_that_holds_an_invoice(self, api, office):
        office.configure()
        office.voucher("1", folioInvoiceNo="10045")
        first = office.export()
        office.voucher("10045", folioInvoiceNo="100456")
        office.voucher("77")
        second = office.export()
        for number, exports in ("10045", [first]), ("100456", [second]), ("77", [second]), ("1", []):
            found = api.find(EXPORTS, f"batchVouchers.batchedVouchers=folioInvoiceNo:{number}")
            assert ids(found) == ids(exports), number
        assert ids(api.find(EXPORTS, "batchVouchers.totalRecords>1")) == [second["id"]]
