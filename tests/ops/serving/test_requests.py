import http.client
import json
import socket
from contextlib import closing

import pytest

from tests.support.installation import Installation, free_port

MIB = 1024 * 1024
JSON = {"content-type": "application/json"}


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("requests"), OCTAVO_ALLOWED_HOSTS="*.library.example") as installation:
        installation.serve("--no-worker", "--workers", 1)
        yield installation


@pytest.fixture(scope="module")
def client(installation):
    return installation.client()


def ledger(size):
    return json.dumps({"code": "BODY", "name": "Body"}).encode().ljust(size)


def in_chunks(body):
    return (body[start : start + 100_000] for start in range(0, len(body), 100_000))


@pytest.mark.parametrize("framing", [bytes, in_chunks])
@pytest.mark.parametrize("size", [50, 10 * MIB])
def test_it_reads_a_body_up_to_the_limit(client, framing, size):
    response = client.post("/ledger", content=framing(ledger(size)), headers=JSON)
    assert (response.status_code, response.json()["code"]) == (201, "BODY")


@pytest.mark.parametrize("connection_header", ["keep-alive", "close"])
@pytest.mark.parametrize("framing", [bytes, in_chunks])
@pytest.mark.parametrize("size", [10 * MIB + 1, 40 * MIB])
def test_it_lets_a_client_finish_sending_too_large_a_body(installation, framing, size, connection_header):
    # Unlike httpx, http.client does not hide a broken pipe.
    with closing(http.client.HTTPConnection("127.0.0.1", installation.port, timeout=30)) as connection:
        connection.request("POST", "/ledger", framing(ledger(size)), JSON | {"connection": connection_header})
        response = connection.getresponse()
        assert (response.status, response.headers.get_content_type()) == (413, "text/plain")
        assert b"10 MiB" in response.read()


@pytest.mark.parametrize(("path", "limit"), [("/ledger", 10), ("/admin/login/", 100)])
def test_it_refuses_a_declared_length_without_waiting_for_the_body(installation, path, limit):
    with closing(http.client.HTTPConnection("127.0.0.1", installation.port, timeout=30)) as connection:
        connection.request("POST", path, headers={"content-length": str(limit * MIB + 1)})
        response = connection.getresponse()
        assert response.status == 413
        assert f" {limit} MiB".encode() in response.read()


def test_it_takes_a_larger_upload_in_the_admin(client):
    client.get("/admin/login/")
    form = {"csrfmiddlewaretoken": client.cookies["csrftoken"]}
    assert client.post("/admin/login/", data=form, files={"file": bytes(20 * MIB)}).status_code == 200


def test_it_refuses_a_body_that_ends_early(installation):
    with closing(http.client.HTTPConnection("127.0.0.1", installation.port, timeout=30)) as connection:
        connection.request("POST", "/ledger", ledger(50), JSON | {"content-length": "500"})
        connection.sock.shutdown(socket.SHUT_WR)
        response = connection.getresponse()
        assert (response.status, response.read()) == (400, b"The request body ended early.")


def test_it_says_what_to_set_for_a_host_name_that_it_refuses(client):
    assert client.get("/health", headers={"host": "office.library.example"}).status_code == 200
    refused = client.get("/health", headers={"host": "other.example"})
    assert refused.status_code == 400
    assert "OCTAVO_ALLOWED_HOSTS" in refused.text


def test_it_serves_static_files_that_nobody_collected(client):
    assert client.get("/static/admin/js/core.js").status_code == 200


def test_it_refuses_a_second_serve_on_one_data_folder(installation):
    result = installation.manage("serve", "--port", free_port(), check=False)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert f"already serving from {installation.data_dir}" in line
    assert installation.health() == 200
