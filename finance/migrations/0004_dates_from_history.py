"""A new allocation or encumbrance used to move a budget's date, or remove it. The history has the true one."""

import pgtrigger.migrations
from django.db import migrations


def _spending(event):
    return event.awaiting_payment or 0, event.expenditures or 0


def put_dates_back(apps, schema_editor):
    budgets, events = (apps.get_model("finance", name).objects for name in ("Budget", "BudgetEvent"))
    for budget in budgets.filter(as_of=None):
        changes = list(events.filter(id=budget.pk, pgh_label__in=["old", "new"]).order_by("-pgh_id"))
        true, removed_by_hand = {}, False
        for new, old in zip(changes[::2], changes[1::2], strict=False):
            if _spending(old) != _spending(new):
                break
            true["figures_set"] = old.figures_set
            if old.as_of and not new.as_of and not removed_by_hand and "as_of" not in true:
                if new.lapsed_as_of == old.as_of:
                    true |= {"as_of": old.as_of, "lapsed_as_of": None}
                else:
                    removed_by_hand = True
        if true:
            budgets.filter(pk=budget.pk).update(**true)


class Migration(migrations.Migration):
    dependencies = [("finance", "0003_history")]

    operations = [
        # It would undo the correction. The next migration adds its successor.
        pgtrigger.migrations.RemoveTrigger(model_name="budget", name="date_figures"),
        migrations.RunPython(put_dates_back, migrations.RunPython.noop),
    ]
