"""Reading a running FOLIO or Octavo. No redirect is followed, so the login reaches only the address given."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

from core.problems import shown
from core.values import json
from folio.shapes import WireRecord, identifier

Pages = Generator[list[Any], None, None]
PAGE_SIZE = 1000
# Okapi takes request lines of 4,096 bytes.
IDS_A_QUERY = 50
TIMEOUTS = {"connect": 20, "read": 300, "write": 20, "pool": 20}


class Unreachable(Exception):
    """Nothing more can be read from the source."""


class Unreadable(Exception):
    """One route cannot be read. Others may."""


class Lacking(Unreadable):
    pass


class Forbidden(Unreadable):
    pass


def checked_address(url: str) -> str:
    """Raises ValueError, which does not repeat the address since that may hold a password."""
    with suppress(ValueError):
        parts = urlsplit(url)
        plain = url.isprintable() and not set(url) & set(" ?#@")
        if plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return url.rstrip("/")
    raise ValueError("URL must be the source's API address, like https://okapi.example.org, with no login in it.")


@contextmanager
def logged_in(url: str, tenant: str, username: str, password: str) -> Iterator["Remote"]:
    # Imported here because they are slow to load, and `pull --help` does not need them.
    import httpx
    from folioclient import FolioClient

    try:
        folio = FolioClient(url, tenant, username, password, timeout=TIMEOUTS)
    except httpx.HTTPStatusError as error:
        raise Unreachable(_login_fault(url, error.response.status_code)) from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        raise Unreachable(f"Cannot reach {url}: {_cause(error)}.") from None
    except (ValueError, AttributeError):
        raise Unreachable(_login_fault(url, 200)) from None
    # The client's own getters read amounts as floats, and its `with` probes for a consortium.
    with folio.get_folio_http_client() as client:
        client.follow_redirects = False
        try:
            yield Remote(client)
        finally:
            with suppress(httpx.HTTPError, ValueError):
                client.post("authn/logout", timeout=5)


def _cause(error: Exception) -> str:
    return shown(error.__cause__ or error).rstrip(".") or type(error).__name__


def _login_fault(url: str, status: int) -> str:
    """Without the answer's text, which may repeat the password."""
    if status in (401, 403, 422, 429):
        return f"{url} refused the login ({status}). Check the user name, the password and the tenant."
    if status == 400:
        return f"{url} refused the login (400). Check the tenant, and that the source answers to this host name."
    if 300 <= status < 400:
        return f"{url} redirects the login ({status}), and pull follows no redirect. Give the final address."
    if status >= 500:
        return f"{url} could not answer the login ({status})."
    return f"{url} has no FOLIO login ({status}). Give the address of the API gateway, not that of the web pages."


class Remote:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._found: dict[Sequence[str], str | Unreadable] = {}

    def _answer(self, path: str, parameters: dict[str, Any]) -> Any:
        import httpx

        for last_try in False, True:  # the source may have closed an idle connection
            try:
                return self._client.get(path, params=parameters, headers={"Accept": "application/json"})
            except httpx.HTTPStatusError as error:
                if error.response.status_code == 403 and error.request.method == "GET":
                    return error.response
                raise Unreachable(f"The source no longer accepts the login ({error.response.status_code}).") from None
            except (httpx.HTTPError, ValueError) as error:
                if last_try or isinstance(error, httpx.TimeoutException):
                    raise Unreachable(f"The source stopped answering at /{path}: {_cause(error)}.") from None
        raise AssertionError

    def get(self, path: str, **parameters: Any) -> WireRecord:
        response = self._answer(path, parameters)
        status, text = response.status_code, shown(" ".join(response.text.split())) if response.is_error else ""
        if status == 404:
            raise Lacking(f"/{path}")
        if status == 403:
            raise Forbidden(f"the user has no permission to read /{path} ({text})")
        if response.is_redirect:
            raise Unreadable(f"/{path} redirects, and pull follows no redirect")
        if status != 200:
            raise Unreadable(f"/{path} answered {status} ({text})")
        with suppress(json.BadJSON):
            if isinstance(body := json.loads(response.content), dict):
                return body
        raise Unreadable(f"/{path} did not answer with a JSON object")

    def first_of(self, paths: Sequence[str], **parameters: Any) -> tuple[str, WireRecord]:
        """The first path that exists and is permitted, with its answer."""
        forbidden = None
        for path in paths:
            try:
                return path, self.get(path, **parameters)
            except Lacking:
                continue
            except Forbidden as error:
                forbidden = forbidden or error
        raise forbidden or Lacking(f"the source lacks {', '.join(f'/{path}' for path in paths)}")

    def route(self, routes: Sequence[str]) -> str:
        """Which of several routes to the same records this source serves."""
        if routes not in self._found:
            try:
                self._found[routes] = self.first_of(routes, limit=1)[0]
            except (Lacking, Forbidden) as error:
                self._found[routes] = error
        if isinstance(found := self._found[routes], Unreadable):
            raise found.with_traceback(None)
        return found

    def pages(self, routes: Sequence[str], query: str = "cql.allRecords=1") -> Pages:
        """In the order of their ids. Only an empty page is the last, since a source may cap the limit."""
        route, last = self.route(routes), None
        while page := self._page(route, f'id>"{last}" and ({query})' if last else query):
            ids = [pk for record in page if (pk := identifier(record))]
            if not ids or ids != sorted(set(ids)) or (last and ids[0] <= last):
                raise Unreadable(f"/{route} does not page in the order of ids, so records could be missed")
            yield page
            last = ids[-1]

    def _page(self, route: str, query: str) -> list[Any]:
        try:
            body = self.get(route, query=f"{query} sortBy id", limit=PAGE_SIZE, totalRecords="none")
        except Lacking:
            raise Unreadable(f"/{route} is no longer there") from None
        if lists := [value for value in body.values() if isinstance(value, list)]:
            return lists[0]
        raise Unreadable(f"/{route} did not answer with a list")

    def records(self, routes: Sequence[str], query: str = "cql.allRecords=1") -> Iterator[WireRecord]:
        return (record for page in self.pages(routes, query) for record in page if identifier(record))

    def having(self, routes: Sequence[str], field: str, values: Iterable[UUID | None]) -> Iterator[WireRecord]:
        ids = sorted({str(value) for value in values if value})
        for start in range(0, len(ids), IDS_A_QUERY):
            yield from self.records(routes, f"{field}==({' or '.join(ids[start : start + IDS_A_QUERY])})")
