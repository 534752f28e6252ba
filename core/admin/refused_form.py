"""The page of a form that was valid, but whose save the database or a model refused."""

from collections.abc import Sequence
from typing import Any

from django.contrib.admin import ModelAdmin, helpers
from django.contrib.admin.options import IS_POPUP_VAR, TO_FIELD_VAR
from django.contrib.admin.utils import flatten_fieldsets
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils.text import capfirst
from unfold.forms import AdminForm

from core.admin.internals import inline_formsets
from core.problems import Problem


def render(
    model_admin: ModelAdmin, request: HttpRequest, record: Model | None, problems: Sequence[Problem]
) -> HttpResponse:
    """The user's input with the reasons. Each problem's key is a column's name, or empty.

    The forms are bound afresh, because those of the failed save hold rows that count as saved or deleted.
    """
    change, fieldsets = record is not None, model_admin.get_fieldsets(request, record)
    form_class = model_admin.get_form(request, record, change=change, fields=flatten_fieldsets(fieldsets))
    form = form_class(request.POST, request.FILES, instance=record)
    formsets, inlines = inline_formsets(model_admin, request, form, change=change)
    for problem in problems:
        form.add_error(problem.key if problem.key in form.fields else None, capfirst(problem.message))

    read_only = model_admin.get_readonly_fields(request, record)
    shown_form = AdminForm(form, list(fieldsets), {}, read_only, model_admin=model_admin)
    shown_inlines = model_admin.get_inline_formsets(request, formsets, inlines, record)
    context: dict[str, Any] = model_admin.admin_site.each_context(request) | {
        "title": f"{'Change' if change else 'Add'} {model_admin.opts.verbose_name}",
        "subtitle": str(record) if record else None,
        "adminform": shown_form,
        "inline_admin_formsets": shown_inlines,
        "errors": helpers.AdminErrorList(form, formsets),
        "media": sum((each.media for each in shown_inlines), model_admin.media + shown_form.media),
        "original": record,
        "object_id": record and str(record.pk),
        "is_popup": IS_POPUP_VAR in request.POST,
        "to_field": request.POST.get(TO_FIELD_VAR),
        "preserved_filters": model_admin.get_preserved_filters(request),
    }
    return model_admin.render_change_form(request, context, add=not change, change=change, obj=record)
