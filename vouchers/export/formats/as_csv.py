import csv
import io
from collections.abc import Iterator
from typing import Any

from core.loading.formulas import defuse
from core.values import json
from vouchers.serializers.vouchers import CONTENTS, AddressSerializer

VOUCHER = [name for name in CONTENTS if name != "vendorAddress"]
ADDRESS = AddressSerializer.Meta.fields
HEADER = [
    "batchVoucherId",
    "batchGroup",
    *VOUCHER,
    *(f"vendorAddress.{name}" for name in ADDRESS),
    "line.amount",
    "line.externalAccountNumber",
    "line.fundCodes",
]


def pieces(head: dict[str, str], vouchers: Iterator[str], total: int) -> Iterator[str]:
    yield "\ufeff" + _row(HEADER)  # without the mark, Excel takes UTF-8 for its own code page
    for text in vouchers:
        voucher = json.loads(text)
        address = voucher.get("vendorAddress", {})
        shared = [head["id"], head["batchGroup"], *map(voucher.get, VOUCHER), *map(address.get, ADDRESS)]
        for line in voucher["batchedVoucherLines"]:
            yield _row([*shared, line["amount"], line["externalAccountNumber"], "|".join(line["fundCodes"])])


def _row(values: list[Any]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(
        "" if value is None else defuse(value) if isinstance(value, str) else json.dumps(value).decode()
        for value in values
    )
    return text.getvalue()
