"""Wire records for voucher tests."""

from decimal import Decimal

from tests.support.api import new_id

GROUPS, CONFIGURATIONS = "/batch-groups", "/batch-voucher/export-configurations"
VOUCHERS, LINES = "/voucher-storage/vouchers", "/voucher-storage/voucher-lines"
EXPORTS, BATCHES = "/batch-voucher/batch-voucher-exports", "/batch-voucher/batch-vouchers"
MARCH = {"start": "2031-03-01T00:00:00Z", "end": "2031-03-31T23:59:59.999Z"}
LAYOUTS = "/batch-voucher/layouts"
STORED_BATCHES = "/batch-voucher-storage/batch-vouchers"

DISTRIBUTION = {
    "fundId": new_id(),
    "code": "HIST",
    "distributionType": "amount",
    "value": Decimal("6.35"),
    "encumbrance": new_id(),
    "invoiceLineId": new_id(),
    "expenseClassId": new_id(),
}
#: Every optional property of a voucher, but for those of PAYMENT.
DETAILS = {
    "vendorId": new_id(),
    "acqUnitIds": [new_id()],
    "operationMode": "MULTIPLY",
    "accountNo": "88-2",
    "enclosureNeeded": True,
    "exchangeRate": Decimal("1.0825"),
    "folioInvoiceNo": "10045",
    "invoiceDate": "2031-03-02T08:00:00.250+00:00",
    "invoiceTerms": "Net 30",
    "invoiceNote": "Maps & <atlases>",
    "vendorAddress": {
        "addressLine1": "4 Quay Street",
        "addressLine2": "Rear",
        "city": "Tromsø",
        "stateRegion": "Troms",
        "zipCode": "9008",
        "country": "NOR",
    },
    "adjustments": [
        {
            "id": new_id(),
            "adjustmentId": new_id(),
            "description": "Postage",
            "exportToAccounting": True,
            "prorate": "By line",
            "relationToTotal": "Included in",
            "type": "Amount",
            "value": 2,
            "totalAmount": Decimal("2.17"),
            "fundDistributions": [DISTRIBUTION],
        }
    ],
}
PAYMENT = {
    "disbursementNumber": "EFT1",
    "disbursementDate": "2031-03-20T00:00:00.000+00:00",
    "disbursementAmount": Decimal("20.00"),
}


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


def batch(**changes):
    """A batch voucher that another system made."""
    own = {"id", "batchGroupId", "invoiceId", "vendorId", "exportToAccounting", "acqUnitIds", "operationMode"}
    batched = {name: value for name, value in voucher(None, **DETAILS, **PAYMENT).items() if name not in own}
    lines = [{"amount": batched["amount"], "fundCodes": ["HIST", "HIST"], "externalAccountNumber": "4100-20"}]
    return {
        "id": new_id(),
        "batchGroup": "Main Library",
        "created": "2031-04-01T02:00:00.000+00:00",
        "start": "2031-03-01T00:00:00.000+00:00",
        "end": "2031-03-31T00:00:00.000+00:00",
        "batchedVouchers": [batched | {"batchedVoucherLines": lines}],
        "totalRecords": 1,
    } | changes
