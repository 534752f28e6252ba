import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from config import environment
from notices.channels import Channels, NotSent, formats_set_up, sms
from notices.models import Recipient
from notices.rendering import Message, render
from tests.notices.test_rendering import template
from tests.support.smtp import SmtpServer

ADA = Recipient(first_name="Zoë", barcode="2900", email="ada@example.org", mobile_phone="+1 413 555-0100")
BOB = Recipient(email="bob@example.org")
HELLO = Message("Hello", "<p>Hello</p>", "Hello")


@pytest.fixture
def server(settings):
    with SmtpServer() as server:
        server.receive_from(settings)
        yield server


@pytest.fixture
def channels():
    with Channels() as channels:
        yield channels


def failure(channels, channel="Email", recipient=ADA):
    with pytest.raises(NotSent) as caught:
        channels.send(channel, recipient, HELLO, "key")
    return caught.value


def test_it_names_the_setting_of_a_channel_that_is_not_set_up(channels):
    assert formats_set_up() == ["Print"]
    for channel, setting in ("Email", "OCTAVO_EMAIL_URL"), ("SMS", "OCTAVO_SMS_URL"):
        refused = failure(channels, channel)
        assert (refused.kind, setting in str(refused)) == ("not set up", True)


def test_it_mails_html_with_text_images_and_attachments(server, channels, settings):
    settings.DEFAULT_FROM_EMAIL = "Bücherei <desk@example.org>"
    file = {"name": "règles.txt", "contentType": "text/plain", "data": base64.b64encode(b"rules").decode()}
    wording = template("<p>.{{user.firstName}}</p>\n.\n{{user.barcodeImage}}", attachments=[file])
    channels.send("Email", ADA, render(wording, ADA, [{}], "Email"), "key")
    [mail] = server.messages
    assert (mail.mail_from, mail.rcpt_tos) == ("desk@example.org", ["ada@example.org"])
    assert mail["From"] == "Bücherei <desk@example.org>"
    assert mail["Message-ID"] == channels.message_id("key") == "<key@example.org>"
    assert mail.get_body(["plain"]).get_content().splitlines() == [".Zoë", "", ". 2900"]
    assert 'src="cid:barcode_2900"' in mail.get_body(["html"]).get_content()
    [image] = mail.get_body(["related"]).iter_attachments()
    assert (image["Content-ID"], image.get_content()[:4]) == ("<barcode_2900>", b"\x89PNG")
    assert [(file.get_filename(), file.get_content()) for file in mail.iter_attachments()] == [("règles.txt", "rules")]


def test_it_carries_any_subject_and_long_lines_over_one_connection(server, channels):
    subjects = ["Plain", "x" * 500, "Война и мир " * 30 + ".", "=?utf-8?q?a=0ABcc:_b?="]
    for subject in subjects:
        channels.send("Email", ADA, Message(subject, "é" * 3000, "x" * 3000), "key")
    assert [mail["Subject"] for mail in server.messages] == subjects
    assert server.messages[0].get_body(["html"]).get_content() == "é" * 3000
    assert server.connections == 1


@pytest.mark.parametrize(
    "email",
    [None, " ", "ada", "a@b.org, c@d.org", "a@b.org;c@d.org", "a@b.org\r\nBcc: c@d.org", "a@b..org", "a b@c.org"],
)
def test_it_refuses_anything_but_one_address(server, channels, email):
    assert failure(channels, recipient=Recipient(email=email)).kind == "permanent"
    assert server.connections == 0


def test_it_mails_to_addresses_outside_ascii(server, channels):
    for email in " ada@straße.example ", "zoë@example.org":
        channels.send("Email", Recipient(email=email), HELLO, "key")
    assert [mail.rcpt_tos for mail in server.messages] == [["ada@xn--strae-oqa.example"], ["zoë@example.org"]]


@pytest.mark.parametrize("step", ["rcpt_replies", "data_replies"])
@pytest.mark.parametrize(
    ("reply", "kind"),
    [("452 Full", "transient"), ("421 Bye", "transient"), ("550 No", "permanent"), ("530 Log in first", "transient")],
)
def test_it_tells_a_transient_refusal_from_a_permanent_one_and_goes_on(server, channels, step, reply, kind):
    getattr(server, step)[ADA.email] = reply
    refused = failure(channels)
    assert (refused.kind, reply in str(refused)) == (kind, True)
    channels.send("Email", BOB, HELLO, "key")
    assert [mail.rcpt_tos for mail in server.messages] == [[BOB.email]]


@pytest.mark.parametrize("hook", ["handle_MAIL", "handle_EHLO"])
def test_it_does_not_blame_the_notice_for_a_refused_sender_or_greeting(server, channels, hook):
    async def refuse(server, session, envelope, *more):
        return "550 Not you"

    async def refuse_ehlo(server, session, envelope, hostname, responses):
        return ["550 Not you"]

    setattr(server, hook, refuse if hook == "handle_MAIL" else refuse_ehlo)
    server.handle_HELO = refuse
    refused = failure(channels)
    assert (refused.kind, "550 Not you" in str(refused)) == ("transient", True)


def test_it_tries_a_login_that_fails_only_once(server, channels, settings):
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "desk", "s3cret"
    for refused in failure(channels), failure(channels):
        assert (refused.kind, "s3cret" in str(refused)) == ("transient", False)
    assert server.connections == 1


def test_it_reconnects_when_an_idle_connection_was_dropped(server, channels):
    channels.send("Email", ADA, HELLO, "one")
    server.stop()
    server.start()
    channels.send("Email", ADA, HELLO, "two")
    assert (len(server.messages), server.connections) == (2, 2)


def test_it_does_not_repeat_a_message_whose_answer_never_came(server, channels, settings):
    settings.EMAIL_TIMEOUT, given_up = 1, threading.Event()
    server.on_receipt = lambda mail: given_up.wait(10)
    assert failure(channels).kind == "transient"
    given_up.set()
    assert len(server.messages) == 1


def test_it_leaves_an_unreachable_server_alone_until_the_next_round(server, channels):
    server.stop()
    assert failure(channels).kind == "transient"
    server.start()
    assert (failure(channels).kind, server.connections) == ("transient", 0)
    with Channels() as later:
        later.send("Email", ADA, HELLO, "key")
    assert len(server.messages) == 1


class Gateway(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.posts.append((self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
        self.server.awake.wait(10)
        if self.server.status:
            self.send_response_only(self.server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()


@pytest.fixture
def gateway(settings):
    with HTTPServer(("127.0.0.1", 0), Gateway) as server:
        server.posts, server.status, server.awake = [], 202, threading.Event()
        server.awake.set()
        settings.SMS_URL = f"http://desk:s3cret%21@127.0.0.1:{server.server_port}/send?key=s3cret"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.awake.set()
        server.shutdown()


def test_it_posts_a_text_message(gateway, channels):
    channels.send("SMS", ADA, HELLO, "key")
    [(path, headers, body)] = gateway.posts
    assert (path, json.loads(body)) == ("/send?key=s3cret", {"to": "+1 413 555-0100", "text": "Hello"})
    assert headers["Idempotency-Key"] == "key"
    assert base64.b64decode(headers["Authorization"].removeprefix("Basic ")) == b"desk:s3cret!"


@pytest.mark.parametrize(
    ("status", "kind"),
    [(307, "transient"), (401, "transient"), (429, "transient"), (503, "transient"), (422, "permanent")],
)
def test_it_reads_the_gateways_refusal_and_follows_no_redirect(gateway, channels, status, kind):
    gateway.status = status
    refused = failure(channels, "SMS")
    assert (refused.kind, str(refused), len(gateway.posts)) == (kind, f"The SMS gateway answered {status}", 1)


def test_it_waits_for_a_silent_gateway_only_once(gateway, channels, monkeypatch):
    monkeypatch.setattr(sms, "TIMEOUT", 0.3)
    gateway.status = None
    gateway.awake.clear()
    refused = failure(channels, "SMS")
    assert (refused.kind, "s3cret" in str(refused)) == ("transient", False)
    gateway.awake.set()
    assert (str(failure(channels, "SMS")), len(gateway.posts)) == (str(refused), 1)


@pytest.mark.parametrize("number", [None, "ask at desk", "413 555 0100 / 413 555 0101", "12"])
def test_it_refuses_anything_but_one_number(gateway, channels, number):
    assert failure(channels, "SMS", Recipient(mobile_phone=number)).kind == "permanent"
    assert not gateway.posts


@pytest.mark.parametrize("url", ["ftp://s3cret@host", "https://host:s3cret", "https:///s3cret", "https://h/s3cret x"])
def test_it_refuses_a_malformed_gateway_url_without_repeating_it(url):
    with pytest.raises(ValueError, match="must look like") as caught:
        environment.gateway_url(url)
    assert "s3cret" not in str(caught.value)
