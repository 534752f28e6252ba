"""Finding the few vouchers that may be held, without judging every one that waits. Only counts rely on this."""

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from vouchers.models.twins import BARE

KEYS = f"""unnest(ARRAY[
    invoice_id, md5({BARE.format("vendor_invoice_no")} || ' ' || trim_scale(abs(amount)))::uuid
]) key"""
OF_AN_INVOICE = "id, invoice_id, vendor_invoice_no, amount"
HAS_SEVERAL = Q(vouchers__len__gt=1)


class InvoiceKey(models.Model):
    """The vouchers that have ever had one invoice id, or one invoice number and amount. Twins share a row."""

    key = models.UUIDField(primary_key=True)
    vouchers = ArrayField(models.UUIDField())

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["key"], condition=HAS_SEVERAL, name="invoice_key_shared")]


def _noting(vouchers: str) -> str:
    """The unique key makes two transactions that each add a twin meet, although neither sees the other's voucher."""
    return f"""
        INSERT INTO vouchers_invoicekey AS known (key, vouchers)
        SELECT key, array_agg(id) FROM ({vouchers}) voucher, {KEYS} WHERE key IS NOT NULL GROUP BY key ORDER BY key
        ON CONFLICT (key) DO UPDATE SET vouchers = known.vouchers || excluded.vouchers
        WHERE NOT known.vouchers @> excluded.vouchers;
        RETURN NULL;
    """


def triggers() -> list[pgtrigger.Trigger]:
    new, old = f"SELECT {OF_AN_INVOICE} FROM new_rows", f"SELECT {OF_AN_INVOICE} FROM old_rows"
    return [
        pgtrigger.Trigger(
            name=f"note_keys_on_{str(operation).lower()}",
            level=pgtrigger.Statement,
            when=pgtrigger.After,
            operation=operation,
            referencing=referencing,
            func=_noting(vouchers),
        )
        for operation, referencing, vouchers in [
            (pgtrigger.Insert, pgtrigger.Referencing(new="new_rows"), new),
            (pgtrigger.Update, pgtrigger.Referencing(old="old_rows", new="new_rows"), f"{new} EXCEPT {old}"),
        ]
    ]
