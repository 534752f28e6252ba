"""Tokens are made and revoked, never edited. Only a superuser deals with other people's."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.template.defaultfilters import pluralize
from django.utils import timezone
from unfold.widgets import UnfoldAdminSelectWidget

from accounts import tokens
from accounts.models import Token, User
from core.actor import permission_name
from core.admin.lists import badge
from core.admin.once import has_acted
from core.admin.operations import Operation, OperationsAdmin
from core.admin.typed import WholeNumberField


class TokenForm(forms.ModelForm):
    days = WholeNumberField(
        label="Days until it expires",
        help_text="Leave empty for a token that lasts until revoked.",
        required=False,
        min_value=1,
        max_value=36500,
    )


@admin.register(Token)
class TokenAdmin(OperationsAdmin):
    menu = (3, "key")
    form = TokenForm
    list_display = ["name", "user", "status", "created", "expires"]
    list_select_related = ["user"]
    search_fields = ["name", "user__username"]
    ordering = ["-created"]

    def get_queryset(self, request: Any) -> Any:
        return tokens.lasting() if request.user.is_superuser else tokens.lasting().filter(user=request.user)

    def status(self, token: Token) -> str:
        if token.expires and token.expires <= timezone.now():
            return badge("Expired")
        return badge("Valid", "success") if token.user.is_active else badge("User inactive")

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return any(request.user.has_perm(permission_name(Token, verb)) for verb in ("view", "add", "delete"))

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_delete_permission = has_change_permission

    def get_fields(self, request: Any, obj: Any = None) -> Any:
        if obj:
            return ["name", "user", "created", "expires"]
        return ["name", "user", "days"] if request.user.is_superuser else ["name", "days"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name != "user":
            return super().formfield_for_dbfield(db_field, request, **kwargs)
        return forms.ModelChoiceField(
            User.objects.filter(is_active=True).order_by("username"),
            initial=request.user,
            help_text="The token may do whatever this user may.",
            widget=UnfoldAdminSelectWidget,
        )

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        context |= {"show_save_and_continue": False, "show_save_and_add_another": False}
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        obj.user = form.cleaned_data.get("user", request.user)
        if days := form.cleaned_data["days"]:
            obj.expires = timezone.now() + timedelta(days=days)
        obj.secret = tokens.issue(obj)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> Any:
        """No redirect, since the secret would have to wait somewhere for the next request."""
        page = self.page(request, "admin/accounts/secret.html", "New token", token=obj, back=self.url("changelist"))
        return has_acted(page)

    @Operation(
        "Revoke",
        "accounts.delete_token",
        on="rows",
        question="A program that uses a revoked token is refused from then on. This cannot be undone.",
    )
    def revoke(self, request: HttpRequest, rows: Any) -> str:
        self.log_deletions(request, rows)
        count = rows.delete()[0]
        return f"Revoked {count} token{pluralize(count)}."
