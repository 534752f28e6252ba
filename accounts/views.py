"""FOLIO's login protocol."""

from typing import Any

from django.conf import settings
from django.contrib.auth import authenticate
from django.http import HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import tokens
from accounts.authentication import ACCESS_COOKIE, REFRESH_COOKIE, cookie
from accounts.backends import seconds_to_wait
from accounts.models import Token, User
from core.api.errors import ApiError
from core.api.media import JSON, body, no_content
from core.api.openapi import STRING, object_of
from core.api.views import FolioViewSet
from core.columns import is_uuid
from core.wire.fields import UNSTORABLE

WRONG = "wrong.username.or.wrong.password.or.account.blocked"
LOGIN = {
    JSON: object_of(username=STRING, userId=STRING, password=STRING, tenant=STRING) | {"required": ["password"]},
}
EXPIRY = object_of(accessTokenExpiration=STRING, refreshTokenExpiration=STRING)
COOKIE_PATHS = {ACCESS_COOKIE: "/", REFRESH_COOKIE: "/authn"}


def _text(data: dict[str, Any], name: str) -> str:
    value = data.get(name)
    return value if isinstance(value, str) and not UNSTORABLE.search(value) else ""


def _user(request: Request) -> Any:
    data = body(request)
    username, user_id, password = (_text(data, name) for name in ("username", "userId", "password"))
    if not username and not user_id:
        raise ApiError.because(400, "You must provide a username or userId")
    if not password:
        raise ApiError.because(400, "You must provide a password")
    if settings.TENANT and _text(data, "tenant") not in ("", settings.TENANT):
        raise ApiError.because(400, "no such tenant", "tenant")
    if not username:
        known = User.objects.filter(pk=user_id).first() if is_uuid(user_id) else None
        username = known.username if known else user_id
    if wait := seconds_to_wait(request, username):
        raise ApiError.because(422, "Too many failed logins; wait before the next", WRONG, retry_after=wait)
    if user := authenticate(request, username=username, password=password):
        return user
    raise ApiError.because(422, "Wrong user name or password", WRONG)


def _session_response(request: Request, session: tokens.Session) -> Response:
    response = Response({}, 201, headers={"Cache-Control": "no-store"})
    for name, secret, life, key in (
        (ACCESS_COOKIE, session.access, tokens.ACCESS_LIFE, "accessTokenExpiration"),
        (REFRESH_COOKIE, session.refresh, tokens.REFRESH_LIFE, "refreshTokenExpiration"),
    ):
        response.data[key] = f"{session.started + life:%Y-%m-%dT%H:%M:%SZ}"
        response.set_cookie(
            name, secret, life, path=COOKIE_PATHS[name], secure=request.is_secure(), httponly=True, samesite="Strict"
        )
    return response


def _log_out(request: Request, *, everywhere: bool) -> HttpResponse:
    if not tokens.end_session(cookie(request, REFRESH_COOKIE), everywhere=everywhere):
        raise ApiError.because(422, "The refresh token is missing or no longer valid", "token.logout.unprocessable")
    response = no_content()
    for name, path in COOKIE_PATHS.items():
        response.delete_cookie(name, path, samesite="Strict")
    return response


class LoginViewSet(FolioViewSet):
    # A client that logs in again may still carry its expired token.
    authentication_classes = ()
    permission_classes = ()

    @extend_schema(request=LOGIN, responses={201: object_of(okapiToken=STRING)})
    @action(["post"], detail=False)
    def login(self, request: Request) -> Response:
        """A token that lasts until it is revoked or the password changes."""
        secret = tokens.issue(Token(user=_user(request), kind=Token.Kind.LOGIN, name="/authn/login"))
        return Response({"okapiToken": secret}, 201, headers={"X-Okapi-Token": secret, "Cache-Control": "no-store"})

    @extend_schema(request=LOGIN, responses={201: EXPIRY})
    @action(["post"], detail=False, url_path="login-with-expiry")
    def login_with_expiry(self, request: Request) -> Response:
        """An access token for ten minutes and a refresh token for a week, both as cookies."""
        return _session_response(request, tokens.start_session(_user(request)))

    @extend_schema(request=None, responses={201: EXPIRY})
    @action(["post"], detail=False)
    def refresh(self, request: Request) -> Response:
        """Trade the refresh cookie, once, for a new pair."""
        if not (secret := cookie(request, REFRESH_COOKIE)):
            raise ApiError.because(400, f"The cookie {REFRESH_COOKIE} is missing", "token.parse.failure")
        if not (session := tokens.refresh_session(secret)):
            raise ApiError.because(422, "The refresh token is no longer valid", "token.refresh.unprocessable")
        return _session_response(request, session)

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=False)
    def logout(self, request: Request) -> HttpResponse:
        """End the session of the refresh cookie."""
        return _log_out(request, everywhere=False)

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=False, url_path="logout-all")
    def logout_all(self, request: Request) -> HttpResponse:
        """End every login of the refresh cookie's user."""
        return _log_out(request, everywhere=True)
