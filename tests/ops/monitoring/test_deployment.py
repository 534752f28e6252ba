"""A real `serve`, set up as docs/operations.md says. Requests from PROXY stand for those of a proxy."""

import json
import re
import ssl
from ipaddress import ip_network

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from ops.serving.proxy import behind_proxies
from tests.ops.serving.test_lifecycle import write_certificate
from tests.support.installation import Installation, wait_until

pytestmark = pytest.mark.xdist_group("deployment")

PROXY, HOST, TOKEN = "127.0.0.2", "office.library.example", "a-token-for-the-scraper"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(
        tmp_path_factory.mktemp("site"),
        OCTAVO_HTTPS="true",
        OCTAVO_TRUSTED_PROXIES=PROXY,
        OCTAVO_ALLOWED_HOSTS=HOST,
        OCTAVO_METRICS_TOKEN=TOKEN,
        OCTAVO_LOG_LEVEL="info",
    ) as installation:
        installation.server = installation.serve("--workers", "2")
        yield installation


def ask(site, path, method="GET", *, peer=PROXY, client="192.0.2.1", headers=(), **options):
    """Each request has a connection of its own, so that they spread over the web processes."""
    forwarded = {"host": HOST, "x-forwarded-proto": "https", "x-forwarded-for": client, **dict(headers)}
    with httpx.Client(transport=httpx.HTTPTransport(local_address=peer, verify=False), timeout=60) as http:
        return http.request(method, site.url + path, headers=forwarded, **options)


def logged(site, answer):
    lines = [json.loads(line) for line in site.server.output.splitlines() if line.startswith("{")]
    return [line for line in lines if line.get("request_id") == answer.headers["x-request-id"]]


def sign_in_form(page, password):
    csrf = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', page.text)[1]
    return {"username": "admin", "password": password, "csrfmiddlewaretoken": csrf, "next": "/admin/"}


def test_the_deployment_check_is_clean(site):
    assert "no issues (1 silenced)" in site.manage("check", "--deploy", "--fail-level", "WARNING").stdout


def test_health_reports_the_worker_over_plain_http(site):
    assert wait_until(lambda: ask(site, "/health", peer="127.0.0.1").json()["worker"] == "ok")


def test_staff_sign_in_behind_the_proxy(site):
    page = ask(site, "/admin/login/")
    assert page.headers["strict-transport-security"] == "max-age=31536000; includeSubDomains"
    form, cookie = sign_in_form(page, site.password), {"cookie": f"csrftoken={page.cookies['csrftoken']}"}
    foreign = ask(site, "/admin/login/", "POST", data=form, headers=cookie | {"origin": f"http://{HOST}"})
    assert foreign.status_code == 403
    answer = ask(site, "/admin/login/", "POST", data=form, headers=cookie | {"origin": f"https://{HOST}"})
    assert answer.status_code == 302
    assert {each.name: each.secure for each in answer.cookies.jar} == {"csrftoken": True, "sessionid": True}


def test_forwarded_headers_from_anyone_else_are_ignored(site):
    answer = ask(site, "/admin/login/", peer="127.0.0.1")
    assert (answer.status_code, answer.headers["location"]) == (301, f"https://{HOST}/admin/login/")
    assert logged(site, answer)[0]["client"] == "127.0.0.1"


def test_wrong_passwords_slow_only_the_client_that_sent_them(site):
    def must_wait(client):
        answer = ask(site, "/authn/login", "POST", client=client, json={"username": "ann", "password": "x"})
        return "retry-after" in answer.headers

    assert not any(must_wait(f"198.51.100.{number}, 192.0.2.7") for number in range(5))
    assert must_wait("192.0.2.7")
    assert not must_wait("192.0.2.8")


def test_a_request_is_logged_under_its_id_without_secrets(site):
    secrets = {"cookie": "sessionid=hunter2", "x-okapi-token": "hunter2", "x-request-id": "hunter2"}
    (line,) = logged(site, ask(site, "/voucher-storage/vouchers?query=hunter2", headers=secrets))
    assert (line["path"], line["status"], line["client"]) == ("/voucher-storage/vouchers", 401, "192.0.2.1")
    refused = ask(site, "/admin/login/", "POST", headers={"referer": "https://other.example/?code=hunter2"})
    assert [line["level"] for line in logged(site, refused)] == ["WARNING", "INFO"]
    assert "hunter2" not in site.server.output


def test_requests_are_added_up_over_the_processes_under_few_labels(site):
    for number in range(20):
        ask(site, f"/voucher-storage/vouchers/{number}", "DELETE")
        ask(site, f"/nowhere/{number}", f"ODD{number}")
    for _ in range(4):
        text = ask(site, "/metrics", headers={"authorization": f"Bearer {TOKEN}"}).text
        counts = {
            (sample.labels["method"], sample.labels["status"]): sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
            if sample.name == "octavo_request_duration_seconds_count"
        }
        assert (counts["DELETE", "401"], counts["other", "404"]) == (20, 20)
        assert 'route="/voucher-storage/vouchers/<id>"' in text
        assert "nowhere" not in text and "vouchers/1" not in text


def test_staff_sign_in_over_tls(tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    write_certificate(certificate, key)
    with Installation(tmp_path, OCTAVO_HTTPS="true") as direct:
        assert "needs --tls-cert" in direct.manage("serve", check=False).stderr
        direct.serve("--tls-cert", certificate, "--tls-key", key, "--no-worker", "--workers", "1")
        url, trust = f"https://localhost:{direct.port}", ssl.create_default_context(cafile=certificate)
        with httpx.Client(base_url=url, verify=trust, trust_env=False, follow_redirects=True, timeout=60) as browser:
            form = sign_in_form(browser.get("/admin/"), direct.password)
            home = browser.post("/admin/login/", data=form, headers={"origin": url})
            assert "/admin/logout/" in home.text
            assert "strict-transport-security" in home.headers
            assert {cookie.name: cookie.secure for cookie in browser.cookies.jar} == {
                "csrftoken": True,
                "sessionid": True,
            }


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("10.0.0.1", "198.51.100.1, 192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("::ffff:10.0.0.1", "192.0.2.1:4711", "192.0.2.1"),
        ("10.0.0.1", "[2001:DB8::1]:4711", "2001:db8::1"),
        ("10.0.0.1", "192.0.2.1, unknown", "10.0.0.1"),
        ("10.0.0.1", "", "10.0.0.1"),
        ("192.0.2.9", "10.0.0.1", "192.0.2.9"),
    ],
)
def test_the_client_is_the_last_address_that_is_not_a_proxy(peer, forwarded, client):
    application = behind_proxies(lambda environ, _: environ["REMOTE_ADDR"], [ip_network("10.0.0.0/8")])
    assert application({"REMOTE_ADDR": peer, "HTTP_X_FORWARDED_FOR": forwarded}, None) == client
