"""What `export` and `load` take along so that the same vouchers are held, and the same go, in another installation."""

from collections.abc import Mapping
from uuid import UUID

from django.db.models import Case, Exists, F, OuterRef, Subquery, Value, When
from django.db.models.expressions import Combinable
from rest_framework import serializers

from core import actor
from core.database.sql import Sql, id_among
from core.problems import Refused
from core.values import dates
from core.wire.carried import Carried
from core.wire.document import INSTANT_TEXT
from vouchers.models import Decision, DeliverySettings, Layout, Schedule, Voucher, conditions

PATH = "metadata.exportState"
CAME_IN_A_FILE = "As in the installation that it was exported from"


class ExportFrom(Carried):
    """A batch group's "export from" date. It never moves one that this installation has for a group of its own."""

    path = PATH

    class shape(serializers.Serializer):
        exportFrom = serializers.DateTimeField()

    def value(self) -> Combinable:
        text = Sql(f"jsonb_build_object('exportFrom', {INSTANT_TEXT})::text", F("export_from"))
        return Subquery(Schedule.objects.filter(pk=OuterRef("pk")).values_list(text))

    def store(self, values: Mapping[UUID, dict], new: set[UUID]) -> None:
        for group, given in values.items():
            moved = {"export_from": given["exportFrom"]}
            first = moved | {"counts_from": dates.now()}
            Schedule.objects.update_or_create(moved if group in new else {}, first, batch_group_id=group)


class HoldsAndReleases(Carried):
    """Only a new voucher takes them. About one that is here already, this installation's staff know better."""

    path = PATH

    class shape(serializers.Serializer):
        hold = serializers.CharField(required=False)
        releasedSigns = serializers.CharField(required=False, trim_whitespace=False)
        releasedTwins = serializers.ListField(child=serializers.UUIDField(), required=False)
        due = serializers.BooleanField(required=False)
        cancellationDealtWith = serializers.BooleanField(required=False)

    def value(self) -> Combinable:
        decisions = Decision.objects.filter(voucher=OuterRef("pk"))
        signs = decisions.exclude(signs_of_payment="").order_by("-at").values("signs_of_payment")[:1]
        noted = decisions.filter(kind=Decision.Kind.NOTED, batch_voucher_id=OuterRef("batch_voucher_id"))
        members = {
            "hold": Case(When(~conditions.EXPORTED, then=F("hold__reason"))),
            "releasedSigns": Subquery(signs),
            "releasedTwins": Sql(
                "SELECT array_agg(DISTINCT t) FROM vouchers_decision d, unnest(d.twins) t WHERE d.voucher_id = {}",
                F("pk"),
            ),
            "due": Case(When(~conditions.EXPORTED & conditions.due_by_what_happened_here(), then=Value(True))),
            "cancellationDealtWith": Case(When(Exists(noted), then=Value(True))),
        }
        pairs = ", ".join(f"'{name}', {{}}" for name in members)
        return Sql(
            f"nullif(jsonb_strip_nulls(jsonb_build_object({pairs})), jsonb_build_object())::text", *members.values()
        )

    def store(self, values: Mapping[UUID, dict], new: set[UUID]) -> None:
        by_reason: dict[str, list[UUID]] = {}
        for pk in new:
            by_reason.setdefault(values[pk].get("hold", ""), []).append(pk)
        for reason, ids in by_reason.items():
            if reason:
                Voucher.objects.filter(id_among(ids)).put_on_hold(reason)
        # For anyone else the voucher is held again, so that an import is no way around the permission.
        if actor.current().may("vouchers.release_voucher"):
            batches = Voucher.objects.filter(id_among(new)).values_list("pk", "batch_voucher_id")
            Decision.objects.bulk_create(each for pk, batch in batches for each in _decisions(pk, batch, values[pk]))


def _decisions(voucher: UUID, batch: UUID | None, given: dict) -> list[Decision]:
    signs, twins = given.get("releasedSigns", ""), given.get("releasedTwins", [])
    wanted = [
        (signs or twins, {"kind": Decision.Kind.CLEARED, "signs_of_payment": signs, "twins": twins}),
        (given.get("due"), {"kind": Decision.Kind.DUE}),
        (given.get("cancellationDealtWith"), {"kind": Decision.Kind.NOTED, "batch_voucher_id": batch}),
    ]
    shared = {"voucher_id": voucher, "reason": CAME_IN_A_FILE, "by": actor.current().name}
    return [Decision(**shared, **columns) for is_given, columns in wanted if is_given]


class HowFilesAreSent(Carried):
    """A new configuration's delivery settings. Like the password, a key stays behind."""

    path = PATH

    class shape(serializers.Serializer):
        layoutId = serializers.UUIDField(source="layout_id", allow_null=True)
        rename = serializers.BooleanField()
        implicitTls = serializers.BooleanField(source="implicit_tls")
        mailSummary = serializers.BooleanField(source="mail_summary")

    def value(self) -> Combinable:
        members = self.shape().fields
        pairs = ", ".join(f"'{name}', {{}}" for name in members)
        text = Sql(f"jsonb_build_object({pairs})::text", *(F(str(member.source)) for member in members.values()))
        return Subquery(DeliverySettings.objects.filter(export_config=OuterRef("pk")).values_list(text))

    def store(self, values: Mapping[UUID, dict], new: set[UUID]) -> None:
        for pk in new:
            if values[pk]["layout_id"] and not Layout.objects.filter(pk=values[pk]["layout_id"]).exists():
                raise Refused.because("A configuration uses a layout that is not here. Load the layouts first.")
            DeliverySettings.objects.create(export_config_id=pk, **values[pk])
