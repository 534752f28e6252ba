"""The delivery settings on a configuration's page. A private key goes in and never comes out."""

from typing import Any
from uuid import UUID

from django import forms
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextareaWidget, UnfoldBooleanSwitchWidget

from core.admin.forms import RecordForm
from vouchers.delivery import SETTINGS
from vouchers.models import ExportConfiguration, Layout
from vouchers.transfer import TransferError, keys

NO_LAYOUT = "None: FOLIO's own file, in the format above"


def _switch(label: str, help_text: str, *, initial: bool = False) -> forms.BooleanField:
    return forms.BooleanField(
        label=label, help_text=help_text, initial=initial, required=False, widget=UnfoldBooleanSwitchWidget
    )


class PrivateKeyField(forms.CharField):
    def prepare_value(self, value: object) -> str:
        return ""

    def validate(self, value: str) -> None:
        try:
            if value:
                keys.tidied(value)
        except TransferError as error:
            raise forms.ValidationError(f"This {error}.") from None


class DeliveryForm(RecordForm):
    layout_id = forms.TypedChoiceField(
        label="Layout",
        choices=lambda: [("", NO_LAYOUT), *Layout.objects.order_by("name").values_list("pk", "name")],
        coerce=lambda pk: UUID(str(pk)),
        empty_value=None,
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="For the files that accounts payable asks for. Make one under Layouts.",
    )
    mail_summary = _switch("Mail operators a summary of each run", "The count, the totals, and what was held.")
    rename = _switch(
        "Write under a temporary name",
        "So that no half file is collected. Switch it off only if the test says so.",
        initial=True,
    )
    implicit_tls = _switch("Implicit TLS", "For FTPS that starts with TLS at once, usually on port 990.")
    key_login = _switch("Log in with a key", "For SFTP. Saving makes a key pair, and shows the key to send them.")
    private_key = PrivateKeyField(
        required=False,
        widget=UnfoldAdminTextareaWidget({"rows": 2, "autocomplete": "off", "spellcheck": "false"}),
        help_text="Only if you were given one: paste it here. It is never shown again.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.data.get("private_key"):
            self.fields["private_key"].help_text = "<strong>The key was not saved. Paste it again.</strong>"

    def values_of(self, record: ExportConfiguration) -> dict[str, Any]:
        settings = record.delivery
        return super().values_of(record) | {name: getattr(settings, name) for name in SETTINGS}

    def changed_settings(self) -> dict[str, object]:
        changed = {name: self.cleaned_data[name] for name in SETTINGS if name in self.changed_data}
        return changed | ({"key_login": True} if self.cleaned_data.get("private_key") else {})
