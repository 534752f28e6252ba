from typing import Any

from django.contrib import admin, messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect, render

from core import actor
from core.admin.operations import Operation, OperationsAdmin
from notices.channels import letters
from notices.models import Letter, PrintBatch
from notices.rendering import display


@admin.register(PrintBatch)
class PrintBatchAdmin(OperationsAdmin):
    list_display = ["__str__", "created", "created_by", "size"]
    fields = readonly_fields = ["created", "created_by", "size"]
    ordering = ["-pk"]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).annotate(letter_count=Count("letters"))

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    @admin.display(description="Letters")
    def size(self, batch: Any) -> int:
        return batch.letter_count

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        if not (waiting := Letter.objects.filter(batch=None).count()):
            return []
        return [f"{waiting:,} {'letter is' if waiting == 1 else 'letters are'} waiting to be collected for printing."]

    @Operation("Collect waiting letters", "notices.add_printbatch", on="list")
    def collect(self, request: HttpRequest, _: None) -> HttpResponseBase:
        batch = letters.collect(actor.current().name)
        messages.success(request, f"{batch} is ready.")
        return redirect(self.url("change", batch.pk))

    @Operation("Open for printing", "notices.view_printbatch", own_page=True)
    def pages(self, request: HttpRequest, batch: PrintBatch) -> HttpResponseBase:
        if request.method == "POST":
            return redirect(request.path)
        pages = [display.well_formed(html) for html in batch.letters.values_list("html", flat=True)]
        response = render(request, "notices/letters.html", {"batch": batch, "letters": pages})
        # Without allow-modals, browsers refuse to print a sandboxed page.
        response["Content-Security-Policy"] = f"sandbox allow-modals; {display.POLICY}"
        return response
