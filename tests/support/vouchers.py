"""Wire records for voucher tests."""

from decimal import Decimal

from tests.support.api import new_id

GROUPS, CONFIGURATIONS = "/batch-groups", "/batch-voucher/export-configurations"
VOUCHERS, LINES = "/voucher-storage/vouchers", "/voucher-storage/voucher-lines"
EXPORTS, BATCHES = "/batch-voucher/batch-voucher-exports", "/batch-voucher/batch-vouchers"
MARCH = {"start": "2031-03-01T00:00:00Z", "end": "2031-03-31T23:59:59.999Z"}


def voucher(group_id, number="1", **changes):
    return {
        "id": new_id(),
        "batchGroupId": group_id,
        "invoiceId": new_id(),
        "voucherNumber": str(number),
        "voucherDate": "2031-03-10T12:00:00.000+00:00",
        "type": "Voucher",
        "status": "Awaiting payment",
        "amount": Decimal("25.50"),
        "systemCurrency": "USD",
        "invoiceCurrency": "USD",
        "exportToAccounting": True,
        "accountingCode": "0071",
        "vendorName": "Quayside Books",
        "vendorInvoiceNo": f"Q-{number}",
    } | changes


def line(voucher, **changes):
    return {
        "id": new_id(),
        "voucherId": voucher["id"],
        "amount": voucher["amount"],
        "externalAccountNumber": "4100-20",
        "fundDistributions": [{"fundId": new_id(), "code": "HIST", "distributionType": "percentage", "value": 100}],
        "sourceIds": [],
    } | changes
