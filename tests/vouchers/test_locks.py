"""An exported voucher stays as it was sent, and in one batch."""

import uuid

import pytest
from django.db import IntegrityError, connection, transaction

from core.problems import Refused
from tests.support import vouchers as wire
from tests.support.api import new_id
from tests.support.vouchers import EXPORTS, LINES, STORED_BATCHES, VOUCHERS
from vouchers.export import holds, runs
from vouchers.models import BatchedVoucher, Decision, Run, Voucher

PARTS = ["voucherline", "funddistribution", "adjustment", "adjustmentdistribution"]


@pytest.fixture
def sent(downloads):
    """A voucher with every kind of part, as it is after its export."""
    voucher = downloads.voucher(**wire.DETAILS)
    downloads.export()
    return downloads.api.read(f"{VOUCHERS}/{voucher['id']}")


def sql(statement, *parameters):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.rowcount


def assert_refused(statement, *parameters, saying="was exported"):
    with pytest.raises(IntegrityError, match=saying):
        sql(statement, *parameters)


def copy_rows(table, **changes):
    """Insert each row of a table again, with these columns changed."""
    pairs = ", ".join(f"'{column}', {value}" for column, value in changes.items())
    return (
        f"INSERT INTO {table} SELECT copy.* FROM {table} original, "
        f"jsonb_populate_record(original, jsonb_build_object({pairs})) copy"
    )


class TestInTheDatabase:
    def test_only_status_and_disbursement_can_change(self, sent):
        for change in "amount = 1", "vendor_city = NULL", "batch_voucher_id = NULL", f"batch_voucher_id = '{new_id()}'":
            assert_refused(f"UPDATE vouchers_voucher SET {change}")
        assert_refused("DELETE FROM vouchers_voucher")
        paid = "status = 'Paid', disbursement_number = '7', disbursement_date = now(), disbursement_amount = 1"
        assert sql(f"UPDATE vouchers_voucher SET {paid}") == 1

    @pytest.mark.parametrize("part", PARTS)
    def test_no_part_is_changed_removed_or_added(self, sent, part):
        table, (key, money) = f"vouchers_{part}", ("id", "amount") if part == "voucherline" else ("key", "value")
        statements = [
            f"UPDATE {table} SET {money} = 1",
            copy_rows(table, **{key: "gen_random_uuid()"}),
            f"DELETE FROM {table}",
        ]
        for statement in statements:
            assert_refused(statement)
        holds.release_for_export(Voucher.objects.all(), "Wrong account")
        assert [sql(statement) for statement in statements[:2]] == [1, 1]

    def test_no_line_moves_in_or_out(self, downloads, sent):
        waiting = downloads.voucher("2")
        for source, target in (sent, waiting), (waiting, sent):
            move = "UPDATE vouchers_voucherline SET voucher_id = %s WHERE voucher_id = %s"
            assert_refused(move, target["id"], source["id"])

    def test_a_batch_that_holds_vouchers_stays(self, sent):
        assert_refused("DELETE FROM vouchers_batchvoucher", saying="holds vouchers")

    def test_no_voucher_enters_a_second_batch(self, api, sent):
        second = api.create(STORED_BATCHES, wire.batch(batchedVouchers=[]))
        copy = copy_rows("vouchers_batchedvoucher", key="gen_random_uuid()", parent_id=f"'{second['id']}'")
        assert_refused(copy, saying=r"\(voucher_id\).* already exists")


class TestOverHttp:
    def test_it_says_why_a_change_is_refused(self, api, sent):
        [line] = api.find(LINES)
        voucher_url, line_url = f"{VOUCHERS}/{sent['id']}", f"{LINES}/{line['id']}"
        for response in [
            api.put(voucher_url, sent | {"vendorName": "Another"}),
            api.put(voucher_url, sent | {"adjustments": []}),
            api.put(voucher_url, sent | {"batchVoucherId": new_id()}),
            api.put(line_url, line | {"amount": 1}),
            api.put(line_url, line | {"fundDistributions": [wire.DISTRIBUTION]}),
            api.post(LINES, wire.line(sent)),
            api.delete(line_url),
            api.delete(voucher_url),
        ]:
            assert (response.status_code, "was exported" in response.text) == (422, True), response.text
        assert (api.find(VOUCHERS), api.find(LINES)) == ([sent], [line])
        assert api.put(line_url, line).status_code == 204

    @pytest.mark.parametrize("path", [VOUCHERS, "/voucher/vouchers"])
    def test_a_put_records_the_payment_and_cannot_clear_the_mark(self, api, sent, path):
        assert api.put(f"{path}/{sent['id']}", sent | wire.PAYMENT | {"batchVoucherId": None}).status_code == 204
        [voucher] = api.find(VOUCHERS)
        assert (voucher["disbursementNumber"], voucher["batchVoucherId"]) == ("EFT1", sent["batchVoucherId"])

    def test_deleting_an_export_neither_frees_its_vouchers_nor_erases_the_batch(self, api, downloads, sent):
        [export] = api.find(EXPORTS)
        assert api.delete(f"{EXPORTS}/{export['id']}").status_code == 204
        assert api.delete(f"{STORED_BATCHES}/{export['batchVoucherId']}").status_code == 422
        assert (downloads.numbers(export), downloads.numbers(downloads.export())) == (["1"], [])


class TestRelease:
    def test_it_is_recorded_and_lets_the_voucher_go_once_more(self, downloads, sent):
        assert holds.release_for_export(Voucher.objects.all(), "Lost by the bursar") == 1
        recorded = Decision.objects.values_list("kind", "reason", "batch_voucher_id").get()
        assert recorded == ("released", "Lost by the bursar", uuid.UUID(sent["batchVoucherId"]))
        assert [downloads.numbers(downloads.export()) for _ in range(2)] == [["1"], []]
        assert downloads.numbers(sent) == ["1"]
        assert BatchedVoucher.objects.filter(voucher=sent["id"]).count() == 1
        assert_refused("UPDATE vouchers_voucher SET batch_voucher_id = NULL")

    def test_a_stale_put_does_not_undo_it(self, api, downloads, sent):
        holds.release_for_export(Voucher.objects.all(), "Lost")
        assert api.put(f"{VOUCHERS}/{sent['id']}", sent).status_code == 204
        second = downloads.export()
        assert api.put(f"{VOUCHERS}/{sent['id']}", sent).status_code == 204
        assert api.find(VOUCHERS)[0]["batchVoucherId"] == second["batchVoucherId"]

    def test_it_waits_for_an_upload_that_is_under_way(self, api, office):
        office.voucher()
        api.create(EXPORTS, wire.MARCH | {"batchGroupId": office.group})
        assert runs.generate(Run.objects.get().pk).active
        with pytest.raises(Refused, match="being uploaded"):
            holds.release_for_export(Voucher.objects.all(), "Too soon")
        assert not Decision.objects.exists()
