"""A configuration's login. Its password goes in and never comes out."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from unfold.widgets import UnfoldAdminPasswordWidget

from core.admin.editing import CardsInline
from core.admin.forms import FaithfulForm
from core.database import encryption
from vouchers.models import Credentials


class CredentialsForm(FaithfulForm):
    # Not called `password`: where a field is read-only, the admin shows the record's attribute of that name.
    new_password = forms.CharField(
        label="Password", strip=False, widget=UnfoldAdminPasswordWidget({"autocomplete": "new-password"})
    )

    use_required_attribute = False  # with a key there may be no password

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["username"].widget.attrs["autocomplete"] = "off"
        password = self.fields["new_password"]
        password.required = self.instance._state.adding and not (
            self.data.get("key_login") or self.data.get("private_key")
        )
        if self.data.get(self.add_prefix("new_password")):
            password.help_text = "<strong>The password was not saved. Type it again.</strong>"
        elif self.instance._state.adding:
            password.help_text = "With a key, leave it empty unless the server wants both."
        else:
            password.help_text = "Leave it empty to keep the stored one."

    def save(self, commit: bool = True) -> Any:
        if password := self.cleaned_data["new_password"]:
            self.instance.encrypted_password = encryption.encrypt(password)
        return super().save(commit)


class CredentialsInline(CardsInline):
    model = owner = Credentials
    form = CredentialsForm
    verbose_name = verbose_name_plural = "login"
    extra = 1
    readonly_fields = ["has_password"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return ["username", "new_password" if self.has_change_permission(request, obj) else "has_password"]

    @admin.display(description="Password")
    def has_password(self, credentials: Credentials) -> str:
        return "Stored" if credentials.encrypted_password else "None"
