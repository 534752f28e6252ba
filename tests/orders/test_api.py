from core.cql.translate import select
from orders.models import ExportHistory
from orders.serializers import ExportHistorySerializer
from tests.contract import ResourceContract
from tests.support.api import Api, new_id
from tests.support.order_exports import add_order_exports

LIST_ONLY = "/orders/export-history"


class TestExportHistory(ResourceContract):
    path, collection = "/orders-storage/export-history", "exportHistories"
    example = {
        "exportJobId": "5d0c7a52-91e4-4b6f-8a13-7c2e9f40b1d8",
        "exportType": "EDIFACT_ORDERS_EXPORT",
        "jobStatus": "SUCCESSFUL",
        "jobName": "Nightly orders",
        "exportMethod": "Quayside by SFTP",
        "exportFileName": "quayside-0412.edi",
        "vendorId": "c47e1b09-3f6a-4d25-9be0-51a8d2f7c634",
        "vendorName": "Quayside Books",
        "exportDate": "2031-04-12T02:15:00.000+00:00",
        "exportedPoLineIds": ["line 1", "line 2"],
    }
    required = ["exportJobId", "exportType", "exportDate"]
    change = {"jobStatus": "FAILED"}
    defaults = {"exportedPoLineIds": []}
    refused_put = 400
    has_metadata = False

    def test_it_keeps_line_ids_as_free_strings(self):
        lines = ["C47E1B09-3F6A-4D25-9BE0-51A8D2F7C634", "", "NULL", '{"a",b}', "", "x" * 9000]
        assert self.create(exportedPoLineIds=lines)["exportedPoLineIds"] == lines

    def test_it_refuses_a_uuid_without_a_version(self):
        odd = "00000000-0000-0000-0000-000000000000"
        self.assert_refused(self.record(id=odd, vendorId=odd), "id", "vendorId")

    def test_it_shows_the_same_list_under_orders(self):
        self.create(), self.create(**self.change)
        query = {"query": "jobStatus==FAILED"}
        assert self.api.read(LIST_ONLY, **query) == self.api.read(self.path, **query)
        assert self.api.read(LIST_ONLY, **query)["totalRecords"] == 1

    def test_it_only_lists_under_orders(self, make_user):
        created = self.create()
        assert self.api.post(LIST_ONLY, self.record()).status_code == 405
        assert self.api.get(f"{LIST_ONLY}/{created['id']}").status_code == 404
        assert (Api().get(LIST_ONLY).status_code, Api(make_user()).get(LIST_ONLY).status_code) == (401, 403)

    def test_it_does_not_delete_the_collection(self):
        created = self.create()
        assert self.api.delete(self.path).status_code == 405
        assert self.stored() == [created]


def test_the_screens_query_for_25_lines_uses_the_line_index_and_does_not_walk_the_dates(db):
    add_order_exports(1, 4000, lines=2)
    lines = " or ".join(f'"*\\"{new_id()}\\"*"' for _ in range(25))
    query = f"exportedPoLineIds==({lines}) sortby exportDate/sort.descending"
    plan = select(ExportHistorySerializer.shared(), ExportHistory.objects.all(), query)[:100].explain()
    assert "order_export_lines" in plan and "export_date_" not in plan and "Seq Scan" not in plan
