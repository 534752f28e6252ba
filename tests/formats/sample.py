"""The demo's library, and a row in each table that it leaves empty."""

from django.contrib.admin.models import ADDITION, LogEntry
from django.contrib.auth.models import Permission
from django.utils import timezone
from pghistory.models import Context as HistoryContext

from accounts.models import LoginAttempt, User
from core import actor
from core.models import Pulled, Restore
from finance.models import Fund
from notices.models import Address, Context, Recipient
from ops import demo
from tests.formats.dumps import PASSWORD
from vouchers.demo import Invoices
from vouchers.export import holds, runs
from vouchers.models import BatchGroup, Voucher

AWKWARD = "Tab\t, line\n, back\\slash, \\N, \\. and Ж"


def fill():
    library = demo.fill(PASSWORD)
    with actor.acting("load"):
        _vouchers(library)
        Context.objects.earliest("pk").delete()
        Address.objects.filter(pk=Address.objects.earliest("pk").pk).update(city="Sampleton")
        Recipient.objects.filter(pk=Recipient.objects.earliest("pk").pk).update(barcode="2001")
    user = User.objects.filter(is_superuser=False).earliest("username")
    user.user_permissions.add(Permission.objects.get(codename="view_ledger"))
    LogEntry.objects.log_actions(user.pk, [user], ADDITION)
    LoginAttempt.objects.create(name_digest="0" * 64, address="127.0.0.1")
    Pulled.objects.create(topic="vouchers", record_id=library.new_id(), memory={"note": AWKWARD})
    HistoryContext.objects.create(id=library.new_id())
    Restore.objects.create(backup_made=library.day(-60), resumed=timezone.now())


def _vouchers(library):
    """Leaves an upload and a run unfinished."""
    group = BatchGroup.objects.get(name="Main Library")
    share = {"fundId": Fund.objects.earliest("code").pk, "distributionType": "percentage", "value": 100}
    postage = {"description": AWKWARD, "type": "Amount", "value": 4, "exportToAccounting": True}
    postage |= {"prorate": "Not prorated", "relationToTotal": "In addition to", "fundDistributions": [share]}
    voucher = Invoices(library).add(group, -6, voucherNumber="2001", adjustments=[postage])
    chosen = Voucher.objects.filter(pk=voucher.pk)
    chosen.put_on_hold("Looks like a duplicate")
    holds.release_hold(chosen)
    runs.generate(runs.start(group.pk, library.day(-6), library.day(-5)).pk)
    runs.start(group.pk, library.day(-5), library.day(0))
