"""Sign-in through an OpenID Connect provider, for staff who have an account here already."""

import logging
from typing import Any

import jwt
import requests
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.backends import ModelBackend
from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import path
from django.views.decorators.cache import never_cache
from mozilla_django_oidc.auth import OIDCAuthenticationBackend
from mozilla_django_oidc.views import OIDCAuthenticationCallbackView, OIDCAuthenticationRequestView

from accounts.models import User
from config.environment import provider_url

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 10
# The library takes the provider's answers as they come, so a malformed one shows as a KeyError or the like.
FAULTS = (
    requests.RequestException,
    jwt.PyJWTError,
    SuspiciousOperation,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
)


def _options() -> dict[str, Any]:
    """The library's settings. The provider is asked at each sign-in, so that Octavo starts while it is away."""
    answer = requests.get(
        f"{settings.OIDC_ISSUER.rstrip('/')}/.well-known/openid-configuration", timeout=TIMEOUT_SECONDS
    )
    answer.raise_for_status()
    provider = answer.json()
    if provider["issuer"] != settings.OIDC_ISSUER:
        raise SuspiciousOperation(f"OCTAVO_OIDC_ISSUER is not the provider's own name, {provider['issuer']!r}")
    return {
        "OIDC_OP_AUTHORIZATION_ENDPOINT": provider_url(provider["authorization_endpoint"]),
        "OIDC_OP_TOKEN_ENDPOINT": provider_url(provider["token_endpoint"]),
        "OIDC_OP_USER_ENDPOINT": provider_url(provider["userinfo_endpoint"]),
        "OIDC_OP_JWKS_ENDPOINT": provider_url(provider["jwks_uri"]),
        "OIDC_TOKEN_USE_BASIC_AUTH": "client_secret_post"
        not in provider.get("token_endpoint_auth_methods_supported", ()),
        "OIDC_RP_CLIENT_ID": settings.OIDC_CLIENT_ID,
        "OIDC_RP_CLIENT_SECRET": settings.OIDC_CLIENT_SECRET,
        "OIDC_RP_SIGN_ALGO": "RS256",
        "OIDC_USE_PKCE": True,
        "OIDC_TIMEOUT": TIMEOUT_SECONDS,
    }


class _Discovered:
    """Gives a class of the library the provider's endpoints in place of Django settings."""

    def __init__(self) -> None:
        self.get_settings = _options().get
        super().__init__()


class _Exchange(_Discovered, OIDCAuthenticationBackend):
    def get_or_create_user(self, access_token: str, id_token: str, payload: dict[str, Any]) -> User | None:
        # The library has checked the signature and the nonce, but not who issued the token or for whom.
        client = settings.OIDC_CLIENT_ID
        checks: Any = {"verify_signature": False, "verify_aud": True, "verify_iss": True, "require": ["exp", "sub"]}
        jwt.decode(id_token, options=checks, audience=client, issuer=settings.OIDC_ISSUER)
        claims = payload if "email_verified" in payload else self.get_userinfo(access_token, id_token, payload)
        if payload.get("azp", client) != client or claims["sub"] != payload["sub"]:
            raise jwt.InvalidTokenError
        email = claims.get("email")
        if not email or claims.get("email_verified") is not True:
            return None
        staff = User.objects.filter(email__iexact=email, is_active=True, is_staff=True)
        # The database compares in upper case, where a dotless i would pass for a dotted one.
        found = [user for user in staff if user.email.lower() == email.lower()]
        return found[0] if len(found) == 1 else None


class ProviderBackend(ModelBackend):
    def authenticate(self, request: HttpRequest, *, nonce: str, code_verifier: str) -> Any:  # type: ignore[override]
        """Django passes over a backend whose arguments do not fit, so a password never comes here."""
        return _Exchange().authenticate(request, nonce=nonce, code_verifier=code_verifier)


class _Start(_Discovered, OIDCAuthenticationRequestView):
    pass


class _Callback(OIDCAuthenticationCallbackView):
    def login_failure(self) -> HttpResponseBase:
        return _back(
            self.request, "No single active staff account has your verified e-mail address. Ask an administrator."
        )


def _back(request: HttpRequest, reason: str) -> HttpResponseBase:
    messages.error(request, reason)
    return redirect("admin:login")


def _failed(request: HttpRequest, error: Exception) -> HttpResponseBase:
    # Other messages may quote the provider's answer, and with it a secret.
    cause = str(error) if isinstance(error, SuspiciousOperation | jwt.InvalidTokenError) else ""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        cause = f"{error.response.status_code} from {error.response.url}"
    log.warning("OpenID Connect sign-in failed: %s %s", type(error).__name__, cause)
    return _back(request, f"Signing in with {settings.OIDC_NAME} failed. Try again, or tell an administrator.")


@never_cache
def start(request: HttpRequest) -> HttpResponseBase:
    try:
        return _Start.as_view()(request)
    except FAULTS as error:
        return _failed(request, error)


@never_cache
def callback(request: HttpRequest) -> HttpResponseBase:
    # The library would sign the user out on an error, which any link can claim.
    expected = request.GET.get("state") in request.session.get("oidc_states", ())
    if not expected or "error" in request.GET or not request.GET.get("code"):
        return _back(request, f"Signing in with {settings.OIDC_NAME} was cancelled or has expired. Try again.")
    try:
        return _Callback.as_view()(request)
    except FAULTS as error:
        return _failed(request, error)


urlpatterns = [
    path("login", start, name="oidc_authentication_init"),
    path("callback", callback, name="oidc_authentication_callback"),
]
