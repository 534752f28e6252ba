"""Users and groups. Nobody but a superuser can come by a permission here, or hand one out."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, Permission
from django.core.exceptions import PermissionDenied
from django.db.models import Count, Q
from django.http import HttpRequest
from django.shortcuts import redirect
from unfold.forms import AdminPasswordChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from accounts.models import Token, User
from core.admin.lists import badge
from core.admin.operations import Operation, OperationsAdmin
from core.problems import Refused

GRANTS = ["groups", "is_superuser", "user_permissions"]
PERSON: list[Any] = ["username", "first_name", "last_name", "email"]
WORDING = {
    "is_active": ("Active", "Untick this when someone leaves. It also stops their tokens."),
    "is_staff": ("May use the admin", "Untick this for a program that only calls the API."),
    "is_superuser": ("Superuser", "May do everything, including giving others their permissions."),
    "groups": ("Groups", "A user may do what any of their groups may."),
    "user_permissions": ("Further permissions", "Beyond those of the groups."),
}

admin.site.unregister(Group)


def _covers(editor: Any, user: User) -> bool:
    """Whether the editor holds all of the user's permissions.

    Setting someone's password or e-mail address lets one sign in as them, which must bring no further permission.
    """
    held = Permission.objects.filter(Q(user=user) | Q(group__user=user)).values_list(
        "content_type__app_label", "codename"
    )
    return editor.is_superuser or (not user.is_superuser and editor.has_perms([".".join(name) for name in held]))


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin, OperationsAdmin):
    menu = (1, "person")
    form, add_form, change_password_form = forms.ModelForm, UserCreationForm, AdminPasswordChangeForm
    list_display = ["username", "full_name", "email", "member_of", "access", "last_login"]
    list_filter = ["groups", "is_active", "is_superuser"]
    list_filter_submit = True
    filter_horizontal = ["user_permissions"]
    fieldsets = [
        (None, {"fields": PERSON}),
        ("Access", {"fields": ["is_active", "is_staff", *GRANTS]}),
        ("Record", {"fields": ["last_login", "date_joined"]}),
    ]
    add_fieldsets = [
        (None, {"fields": PERSON}),
        ("Password", {"fields": ["usable_password", "password1", "password2"]}),
        ("Access", {"fields": ["is_staff", "groups"]}),
    ]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("groups")

    @admin.display(description="name", ordering="last_name")
    def full_name(self, user: User) -> str:
        return user.get_full_name()

    @admin.display(description="groups")
    def member_of(self, user: User) -> str:
        return ", ".join(sorted(group.name for group in user.groups.all()))

    def access(self, user: User) -> str:
        if not user.is_active:
            return badge("Inactive")
        if user.is_superuser:
            return badge("Superuser", "warning")
        return badge("Staff", "success") if user.is_staff else badge("API only", "info")

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"is_staff": True}

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "groups":
            field = db_field.formfield(
                widget=UnfoldAdminCheckboxSelectMultipleWidget, queryset=Group.objects.order_by("name")
            )
        else:
            field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if db_field.name == "user_permissions":
            field.queryset = field.queryset.select_related("content_type")
        if db_field.name in WORDING:
            field.label, field.help_text = WORDING[db_field.name]
        return field

    def get_readonly_fields(self, request: Any, obj: Any = None) -> list[str]:
        fixed = ["last_login", "date_joined"] + ([] if request.user.is_superuser else GRANTS)
        if obj == request.user:  # so that nobody locks themselves out, and a superuser always remains
            fixed += ["is_active", "is_staff", "is_superuser"]
        return fixed + (["email"] if obj and not _covers(request.user, obj) else [])

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return super().has_change_permission(request) and (request.user.is_superuser or not (obj and obj.is_superuser))

    def has_delete_permission(self, request: Any, obj: Any = None) -> bool:
        protected = obj and (obj == request.user or (obj.is_superuser and not request.user.is_superuser))
        return super().has_delete_permission(request) and not protected

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Tokens go with their user, unseen."""
        _, counts, lacking, protected = super().get_deleted_objects(objs, request)
        return list(map(str, objs)), counts, lacking - {Token._meta.verbose_name}, protected

    @Operation("Set password", "accounts.change_user", own_page=True)
    def set_password(self, request: HttpRequest, user: User) -> Any:
        return redirect("admin:auth_user_password_change", user.pk)

    @Operation(
        "Disable password",
        "accounts.change_user",
        question="Until a new password is set, this user has only OpenID Connect and long-lived tokens.",
        offered=User.has_usable_password,
    )
    def disable_password(self, request: HttpRequest, user: User) -> str:
        if not _covers(request.user, user):
            raise PermissionDenied
        if user == request.user:
            raise Refused.because("You cannot disable your own password.")
        user.set_unusable_password()
        user.save()
        self.log_change(request, user, "Disabled the password.")
        return f"The password of {user} is disabled."

    def user_change_password(self, request: HttpRequest, id: str, form_url: str = "") -> Any:
        if (user := self.get_object(request, id)) and not _covers(request.user, user):
            raise PermissionDenied
        return super().user_change_password(request, id, form_url)

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        response: Any = super().render_change_form(request, context, *args, **kwargs)
        if (user := context["original"]) and not _covers(request.user, user):
            response.context_data["buttons"] = []
        return response


@admin.register(Group)
class GroupAdmin(auth_admin.GroupAdmin, OperationsAdmin):
    menu, menu_section = (2, "group"), "accounts"
    list_display = ["name", "members"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).annotate(member_count=Count("user"))

    @admin.display(ordering="member_count")
    def members(self, group: Any) -> int:
        return group.member_count

    def has_add_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.is_superuser

    has_change_permission = has_delete_permission = has_add_permission
