from tests.finance.conftest import Books, percent
from tests.support.vouchers import CONFIGURATIONS
from vouchers import counting
from vouchers.models import Voucher


def test_the_home_page_counts_every_kind_of_held_voucher(admin_client, api, monkeypatch):
    def shown():
        figures = [figure for tile in admin_client.get("/admin/").context["tiles"] for figure in tile.figures]
        return next(figure.value for figure in figures if figure.label == "Held vouchers")

    books = Books(api)
    share = percent(books.fund("A"))
    api.create(CONFIGURATIONS, {"batchGroupId": books.group, "enableScheduledExport": True, "startTime": "02:00"})
    ready = books.voucher("1", share)
    for number, (amount, changes) in enumerate(
        [
            ("0", {"lines": []}),
            ("2", {"lines": [("1", [percent({"id": share["fundId"]}, 200)])]}),
            ("1.005", {}),
            ("1", {"vendorName": " "}),
            ("1", {"disbursementNumber": "7"}),
            ("1", {"voucherDate": "2011-01-01"}),
            ("1", {"invoiceId": ready["invoiceId"]}),
            ("1.00", {"vendorInvoiceNo": "q 1"}),
        ],
        1,
    ):
        books.voucher(amount, share, **{"vendorInvoiceNo": f"N{number}"} | changes)
        assert shown() == str(number) == str(Voucher.objects.held().count())
    Voucher.objects.filter(pk=ready["id"]).put_on_hold("Ask")
    assert shown() == "9"
    monkeypatch.setattr(counting, "MOST_COUNTED", 1)
    assert counting.count_held() == 2
