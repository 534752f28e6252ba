"""How columns become form fields, for records and their inlines alike."""

from typing import Any

from django.http import HttpRequest
from unfold.admin import StackedInline, TabularInline

from core.admin import references, widgets
from core.admin.forms import FaithfulForm


class Fields:
    references: dict[str, Any] = {}
    #: Help text by column.
    help: dict[str, str] = {}
    #: Text columns that get a box of several lines.
    long_text = ["description", "message", "invoice_note"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if target := self.references.get(db_field.name):
            field = references.form_field(request, db_field, target)
        else:
            field = widgets.for_column(db_field, rows=3 if db_field.name in self.long_text else 1)
        field = field or super().formfield_for_dbfield(db_field, request, **kwargs)  # type: ignore[misc]
        if field and db_field.name in self.help:
            field.help_text = self.help[db_field.name]
        return field


class _Inline(Fields):
    """Rows that belong to the open record. `owner` is the model whose permissions rule them."""

    form = FaithfulForm
    extra = 0
    model: Any
    owner: Any

    def is_locked(self, record: Any) -> bool:
        """`record` is the open record, or for a nested inline the row above."""
        return False

    def _may(self, request: HttpRequest, verb: str) -> bool:
        return request.user.has_perm(f"{self.owner._meta.app_label}.{verb}_{self.owner._meta.model_name}")

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "view") or self._may(request, "change")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        is_new = obj is None or obj._state.adding
        return self._may(request, "add") if is_new else self._may(request, "change") and not self.is_locked(obj)

    def _may_also(self, request: HttpRequest, verb: str) -> bool:
        """Adding or removing a part changes its record. For rows that are records, it takes that permission too."""
        return self.owner is not self.model or self._may(request, verb)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj) and self._may_also(request, "add")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj) and self._may_also(request, "delete")


class RowsInline(_Inline, TabularInline):
    pass


class CardsInline(_Inline, StackedInline):
    pass
