from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.template.defaultfilters import pluralize
from unfold.forms import AuthenticationForm

from accounts.backends import seconds_to_wait


class SignInForm(AuthenticationForm):
    @property
    def provider(self) -> str:
        """The name on the OpenID Connect button, if there is one."""
        return settings.OIDC_NAME if settings.OIDC_ISSUER else ""

    def get_invalid_login_error(self) -> Any:
        if seconds := seconds_to_wait(self.request, self.cleaned_data["username"]):
            number, unit = (seconds, "second") if seconds < 120 else (-(-seconds // 60), "minute")
            return ValidationError(f"Too many failed sign-ins. Try again in {number} {unit}{pluralize(number)}.")
        return super().get_invalid_login_error()
