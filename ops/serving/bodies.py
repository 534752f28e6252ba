"""Reading request bodies before Django does, which takes a chunked one for empty and drops a large one unread."""

import contextlib
import threading
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile, gettempdir
from wsgiref.types import InputStream, StartResponse, WSGIApplication, WSGIEnvironment

from core.api.outages import outage

MIB = 1024 * 1024
LIMIT = 10 * MIB
ADMIN_LIMIT = 100 * MIB  # for uploaded files
MOST_DISCARDED = 1024 * MIB
BLOCK = 64 * 1024
# Parsed JSON can take 45 times the memory of its text, so large bodies take turns once they have arrived.
_large_body = threading.Lock()


def with_whole_bodies(application: WSGIApplication) -> WSGIApplication:
    with contextlib.suppress(FileNotFoundError):
        gettempdir()  # chosen once, by a trial write: on a full disk it would report a missing folder

    def wrapper(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        declared = int(environ.get("CONTENT_LENGTH") or 0)
        chunked = "HTTP_TRANSFER_ENCODING" in environ
        if not declared and not chunked:
            return application(environ, start_response)

        in_admin = environ["PATH_INFO"].startswith("/admin/")
        limit = ADMIN_LIMIT if in_admin else LIMIT
        source = environ["wsgi.input"]
        if declared > limit:
            return _too_large(start_response, limit, source)
        with _spool() as body:
            try:
                for block in _blocks(source, limit + 1 if chunked else declared):
                    body.write(block)
                body.flush()
            except OSError as error:
                if not (message := outage(error)):
                    raise
                return _then_discard(_plain_answer(start_response, "503 Service Unavailable", message), source)
            length = body.tell()
            if length > limit:
                return _too_large(start_response, limit, source)
            if length < declared:
                return [_plain_answer(start_response, "400 Bad Request", "The request body ended early.")]
            body.seek(0)
            environ.pop("HTTP_TRANSFER_ENCODING", None)
            with _large_body if length > MIB and not in_admin else contextlib.nullcontext():
                return application(environ | {"wsgi.input": body, "CONTENT_LENGTH": str(length)}, start_response)

    return wrapper


@contextlib.contextmanager
def _spool() -> Iterator[SpooledTemporaryFile[bytes]]:
    body = SpooledTemporaryFile(max_size=MIB)  # noqa: SIM115
    try:
        yield body
    finally:
        with contextlib.suppress(OSError):  # on a full disk, closing tries the failed write again
            body.close()


def _blocks(source: InputStream, most: int) -> Iterator[bytes]:
    while most > 0 and (block := source.read(min(most, BLOCK))):
        most -= len(block)
        yield block


def _too_large(start_response: StartResponse, limit: int, source: InputStream) -> Iterator[bytes]:
    message = f"The request body is larger than the limit of {limit // MIB} MiB."
    return _then_discard(_plain_answer(start_response, "413 Content Too Large", message), source)


def _then_discard(answer: bytes, source: InputStream) -> Iterator[bytes]:
    yield answer
    # Most clients read only after they have sent everything. Hanging up first would give them a broken pipe.
    with contextlib.suppress(OSError):
        for _ in _blocks(source, MOST_DISCARDED):
            pass


def _plain_answer(start_response: StartResponse, status: str, message: str) -> bytes:
    text = message.encode()
    start_response(status, [("Content-Type", "text/plain; charset=utf-8"), ("Content-Length", str(len(text)))])
    return text
