"""Every form of the admin acts once, however often a double click or a reload sends it.

Django masks the CSRF token anew for each page, so two requests with the same token and the same input come from one
form. The first does the work and stores its result. A repeat waits for that result, and shows it.
"""

import base64
import hashlib
import json
import time
from collections.abc import Callable
from functools import wraps

from cryptography.fernet import Fernet
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.template.response import SimpleTemplateResponse
from django.utils.crypto import salted_hmac
from django.utils.safestring import SafeData, mark_safe

from core.admin.errors import error_page
from core.models import Submission

View = Callable[..., HttpResponseBase]
#: These differ only in where they lead afterwards.
SAVE_BUTTONS = {"_save", "_continue", "_addanother"}
WAIT_SECONDS, POLL_SECONDS = 30, 0.05
UNFINISHED = (
    "This form was sent already",
    "Octavo is still working on it, or was stopped while it did. Look at the list before you enter it again.",
)
HAS_ACTED = "X-Octavo-Acted"


def has_acted(response: HttpResponse) -> HttpResponse:
    """Marks a page that is the result of a change. Usually a redirect follows a change, and that needs no mark."""
    response[HAS_ACTED] = "true"
    return response


def acting_once(view: View) -> View:
    @wraps(view)
    def once(request: HttpRequest, *args: object, **kwargs: object) -> HttpResponseBase:
        # A shorter token is the cookie's own value, which a script sends and which is the same for all its forms.
        if request.method != "POST" or len(request.POST.get("csrfmiddlewaretoken", "")) != CSRF_TOKEN_LENGTH:
            return view(request, *args, **kwargs)
        key, cipher = _identify(request)
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            submission, is_first = Submission.objects.get_or_create(key=key)
            if is_first:
                return _act(submission, cipher, request, lambda: view(request, *args, **kwargs))
            if submission.result:
                return _show_again(request, cipher.decrypt(bytes(submission.result)))
            if time.monotonic() > deadline:
                return error_page(request, 409, *UNFINISHED)
            time.sleep(POLL_SECONDS)

    return once


def _identify(request: HttpRequest) -> tuple[str, Fernet]:
    """The result may name a patron or hold a new token. Its cipher can be had only by sending the same form again."""
    fields = sorted((name, values) for name, values in request.POST.lists() if name not in SAVE_BUTTONS)
    files = []
    for name, uploads in request.FILES.lists():
        for upload in uploads:
            files.append((name, upload.name, [hashlib.sha256(chunk).hexdigest() for chunk in upload.chunks()]))
            upload.seek(0)
    sent = json.dumps([str(request.user.pk), request.get_full_path(), fields, files])
    digest = salted_hmac("admin form", sent, algorithm="sha512").digest()
    return digest[:32].hex(), Fernet(base64.urlsafe_b64encode(digest[32:]))


def _act(
    submission: Submission, cipher: Fernet, request: HttpRequest, run: Callable[[], HttpResponseBase]
) -> HttpResponseBase:
    try:
        response = run()
    except Exception:
        submission.delete()  # its work was rolled back, so the user may try again
        raise
    if isinstance(response, HttpResponse) and (response.has_header("Location") or response.has_header(HAS_ACTED)):
        submission.result = cipher.encrypt(_result(request, response))
        submission.save(update_fields=["result"])
    else:
        submission.delete()  # a form with errors, a question or a download, all of which may be repeated
    return response


def _result(request: HttpRequest, response: HttpResponse) -> bytes:
    page = response.render() if isinstance(response, SimpleTemplateResponse) else response
    result = {"status": page.status_code, "location": page.get("Location"), "page": page.text}
    return json.dumps(result | {"messages": _pending_messages(request)}).encode()


def _show_again(request: HttpRequest, stored: bytes) -> HttpResponse:
    result = json.loads(stored)
    pending = _pending_messages(request)  # the browser may have taken the first answer's cookie after all
    for level, text, is_html in result["messages"]:
        if (level, text, is_html) not in pending:
            messages.add_message(request, level, mark_safe(text) if is_html else text)
    headers = {"Location": result["location"]} if result["location"] else {}
    return HttpResponse(result["page"], status=result["status"], headers=headers)


def _pending_messages(request: HttpRequest) -> list[tuple[int, str, bool]]:
    storage = messages.get_messages(request)
    pending = [(each.level, str(each.message), isinstance(each.message, SafeData)) for each in storage]
    storage.used = False  # type: ignore[union-attr]
    return pending
