import uuid

import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.db.models.deletion
import django.db.models.functions.datetime
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import core.columns


class Migration(migrations.Migration):
    dependencies = [
        ("finance", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="FiscalYear",
            fields=[
                ("created_date", models.DateTimeField(editable=False, verbose_name="created")),
                ("created_by_user_id", models.UUIDField(editable=False, null=True)),
                ("created_by_username", models.TextField(editable=False, null=True, verbose_name="created by")),
                ("updated_date", models.DateTimeField(editable=False, verbose_name="updated")),
                ("updated_by_user_id", models.UUIDField(editable=False, null=True)),
                ("updated_by_username", models.TextField(editable=False, null=True, verbose_name="updated by")),
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("name", models.TextField()),
                ("code", models.TextField()),
                ("description", models.TextField(blank=True, null=True)),
                ("start_date", models.DateTimeField(blank=True, null=True)),
                (
                    "end_date",
                    models.DateTimeField(blank=True, help_text="A midnight includes that whole day.", null=True),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Fund",
            fields=[
                ("created_date", models.DateTimeField(editable=False, verbose_name="created")),
                ("created_by_user_id", models.UUIDField(editable=False, null=True)),
                ("created_by_username", models.TextField(editable=False, null=True, verbose_name="created by")),
                ("updated_date", models.DateTimeField(editable=False, verbose_name="updated")),
                ("updated_by_user_id", models.UUIDField(editable=False, null=True)),
                ("updated_by_username", models.TextField(editable=False, null=True, verbose_name="updated by")),
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("name", models.TextField()),
                ("code", models.TextField()),
                ("description", models.TextField(blank=True, null=True)),
                ("fund_status", models.TextField(blank=True, null=True, verbose_name="status")),
                ("currency", models.TextField(blank=True, null=True)),
                ("established", models.DateTimeField(blank=True, null=True)),
                (
                    "allocation_from",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(), blank=True, default=list, size=None
                    ),
                ),
                (
                    "allocation_to",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(), blank=True, default=list, size=None
                    ),
                ),
                (
                    "tags",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(), blank=True, default=list, size=None
                    ),
                ),
                (
                    "ledger",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="funds",
                        to="finance.ledger",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Budget",
            fields=[
                ("created_date", models.DateTimeField(editable=False, verbose_name="created")),
                ("created_by_user_id", models.UUIDField(editable=False, null=True)),
                ("created_by_username", models.TextField(editable=False, null=True, verbose_name="created by")),
                ("updated_date", models.DateTimeField(editable=False, verbose_name="updated")),
                ("updated_by_user_id", models.UUIDField(editable=False, null=True)),
                ("updated_by_username", models.TextField(editable=False, null=True, verbose_name="updated by")),
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("name", models.TextField()),
                ("code", models.TextField()),
                ("budget_status", models.TextField(blank=True, null=True, verbose_name="status")),
                ("limit_enc_percent", core.columns.Exact(blank=True, null=True, verbose_name="encumbrance limit (%)")),
                ("limit_exp_percent", core.columns.Exact(blank=True, null=True, verbose_name="expenditure limit (%)")),
                ("allocation", core.columns.Exact(blank=True, null=True)),
                ("encumbered", core.columns.Exact(blank=True, null=True)),
                ("awaiting_payment", core.columns.Exact(blank=True, null=True)),
                ("expenditures", core.columns.Exact(blank=True, null=True)),
                ("available", core.columns.Exact(blank=True, null=True)),
                ("over_encumbrance", core.columns.Exact(blank=True, null=True)),
                (
                    "tags",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(), blank=True, default=list, size=None
                    ),
                ),
                (
                    "as_of",
                    models.DateTimeField(
                        blank=True,
                        help_text="Later vouchers are added to the figures. Empty: when they were last set.",
                        null=True,
                    ),
                ),
                (
                    "figures_set",
                    models.DateTimeField(
                        db_default=django.db.models.functions.datetime.Now(),
                        editable=False,
                        verbose_name="figures last set",
                    ),
                ),
                ("lapsed_as_of", models.DateTimeField(editable=False, null=True)),
                (
                    "fiscal_year",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="budgets",
                        to="finance.fiscalyear",
                    ),
                ),
                (
                    "fund",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="budgets",
                        to="finance.fund",
                    ),
                ),
            ],
        ),
        migrations.AddIndex(
            model_name="fund",
            index=django.contrib.postgres.indexes.HashIndex(
                models.Func("code", function="octavo_fold"), name="fund_code"
            ),
        ),
        migrations.AddIndex(
            model_name="fund",
            index=django.contrib.postgres.indexes.HashIndex(
                models.Func("name", function="octavo_fold"), name="fund_name"
            ),
        ),
        migrations.AddIndex(
            model_name="budget",
            index=django.contrib.postgres.indexes.HashIndex(
                models.Func("code", function="octavo_fold"), name="budget_code"
            ),
        ),
        migrations.AddIndex(
            model_name="budget",
            index=django.contrib.postgres.indexes.HashIndex(
                models.Func("name", function="octavo_fold"), name="budget_name"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="budget",
            trigger=pgtrigger.compiler.Trigger(
                name="date_figures",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="\n            NEW.figures_set := OLD.figures_set;\n            NEW.lapsed_as_of := CASE WHEN NEW.as_of IS NULL THEN OLD.lapsed_as_of END;\n            IF (NEW.allocation, NEW.encumbered, NEW.awaiting_payment, NEW.expenditures) IS DISTINCT FROM (OLD.allocation, OLD.encumbered, OLD.awaiting_payment, OLD.expenditures) THEN\n                NEW.figures_set := statement_timestamp();\n                IF NEW.as_of = OLD.as_of THEN\n                    NEW.lapsed_as_of := OLD.as_of;\n                    NEW.as_of := NULL;\n                END IF;\n            END IF;\n            RETURN NEW;\n        ",
                    hash="295346f707214ff0c60d5181c5f61492997be962",
                    operation="UPDATE",
                    pgid="pgtrigger_date_figures_301ea",
                    table="finance_budget",
                    when="BEFORE",
                ),
            ),
        ),
    ]
