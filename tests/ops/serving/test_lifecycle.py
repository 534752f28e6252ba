import datetime
import os
import signal
import socket
import ssl

import httpx
import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.installation import Installation, wait_until


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lifecycle")


@pytest.fixture
def installation(folder):
    """These tests share a data folder, because a first start is the slow one."""
    with Installation(folder) as installation:
        yield installation


def test_it_stops_on_ctrl_c_and_sigterm_and_keeps_its_data(installation):
    server = installation.serve()
    assert f"{installation.url}/admin/" in server.output
    assert f"{installation.url}/docs/" in server.output
    client = installation.client()
    ledger = client.post("/ledger", json={"code": "KEPT", "name": "Kept"}).headers["location"]

    os.killpg(server.pid, signal.SIGINT)  # as a terminal does
    assert server.process.wait(60) == 0
    assert installation.processes() == []
    assert server.output.endswith("Stop with Ctrl-C.\n")

    server = installation.serve()
    assert client.get(ledger).json()["code"] == "KEPT"
    assert server.stop(signal.SIGTERM) == 0
    assert installation.processes() == []


def test_it_leaves_nothing_after_kill_9_and_starts_again(installation):
    server = installation.serve()
    ledger = installation.client().post("/ledger", json={"code": "SAFE", "name": "Safe"}).headers["location"]
    server.stop(signal.SIGKILL)
    wait_until(lambda: not installation.processes())

    installation.serve()
    everything = installation.processes()
    for process in everything:  # as in a power cut, which leaves stale pid files
        process.suspend()
    for process in everything:
        process.kill()
    wait_until(lambda: not installation.processes())

    installation.serve()
    assert installation.client().get(ledger).status_code == 200


def test_it_replaces_whichever_of_its_processes_dies(installation):
    server = installation.serve()
    supervisor = psutil.Process(server.pid)
    database = installation.database_server()

    database.kill()
    wait_until(lambda: installation.database_server() not in (None, database))
    wait_until(lambda: installation.health() == 200)

    children = supervisor.children()  # the web server, the job worker and the database's keeper
    assert len(children) == 3
    database = installation.database_server()
    for child in children:
        child.kill()
    wait_until(lambda: len(set(supervisor.children()) - set(children)) == 3)
    wait_until(lambda: installation.health() == 200)
    assert installation.database_server() == database

    assert server.stop() == 0
    assert installation.processes() == []


def test_it_refuses_a_taken_port_even_if_its_holder_would_share_it(tmp_path):
    with Installation(tmp_path) as fresh, socket.create_server(("127.0.0.1", fresh.port), reuse_port=True):
        result = fresh.manage("serve", "--port", fresh.port, check=False)
        assert result.returncode == 1
        [line] = result.stderr.splitlines()
        assert f"--port {fresh.port}: Address already in use" in line
        assert not (fresh.data_dir / "database").exists()


def test_it_serves_https(installation, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    write_certificate(certificate, key)
    server = installation.serve("--host", "localhost", "--tls-cert", certificate, "--tls-key", key, "--no-worker")
    url = f"https://localhost:{installation.port}"
    assert f"{url}/admin/" in server.output
    trust = ssl.create_default_context(cafile=certificate)
    assert httpx.get(f"{url}/health", verify=trust, trust_env=False).status_code == 200


def write_certificate(certificate_file, key_file):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=localhost")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    certificate_file.write_bytes(certificate.public_bytes(pem))
    key_file.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
