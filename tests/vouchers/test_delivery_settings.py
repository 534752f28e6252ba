import io

import paramiko
import pytest
from django.core.management import call_command

from tests.support import vouchers as wire
from tests.support.api import Api, new_id
from tests.support.file_servers import file_server
from tests.support.forms import errors, open_form
from tests.vouchers.test_uploading import upload
from vouchers.export.uploads import servers
from vouchers.models import ExportConfiguration, LoginKey
from vouchers.transfer import TransferError, sockets

DEFAULTS = {"rename": True, "implicitTls": False, "keyLogin": False, "mailSummary": False}


@pytest.fixture
def url(downloads):
    return f"{wire.CONFIGURATIONS}/{downloads.configuration['id']}/delivery"


def rsa_key(password=None):
    (key := paramiko.RSAKey.generate(1024)).write_private_key(text := io.StringIO(), password)
    return text.getvalue(), key.get_base64()


def test_they_have_defaults_and_outlast_a_clients_put(downloads, api, url):
    assert api.read(url) == DEFAULTS
    downloads.set_delivery(rename=False)
    api.put(url.removesuffix("/delivery"), downloads.configuration)
    assert api.read(url) == DEFAULTS | {"rename": False}
    assert downloads.set_delivery() == DEFAULTS
    for bad in {"layoutId": new_id()}, {"rename": "maybe"}, {"other": 1}, {"privateKey": "secret"}:
        answer = api.put(url, bad)
        assert (answer.status_code, "secret" in answer.text) == (422, False)
    assert api.get(f"{wire.CONFIGURATIONS}/{new_id()}/delivery").status_code == 404


def test_a_key_is_made_once_or_pasted_and_never_shown(downloads, api, url, admin_client, tmp_path):
    made = downloads.set_delivery(keyLogin=True)
    assert made["publicKey"].startswith("ssh-ed25519 ")
    assert ("publicKey" in downloads.set_delivery(), downloads.set_delivery(**made)) == (False, made)
    assert "passphrase" in api.put(url, {"privateKey": rsa_key("locked")[0]}).text
    private, public = rsa_key()
    assert public in downloads.set_delivery(privateKey=private)["publicKey"]
    call_command("export", "export-configurations", "--output", tmp_path / "c.json", stdout=io.StringIO())
    page = f"/admin/vouchers/exportconfiguration/{downloads.configuration['id']}"
    texts = [admin_client.get(f"{page}/{view}/").text for view in ("change", "history")]
    texts += [api.get(url).text, (tmp_path / "c.json").read_text(), LoginKey.objects.get().encrypted_private_key]
    assert [text for text in texts if "PRIVATE KEY" in text] == []
    refused = open_form(admin_client, f"{page}/change/").submit(private_key=private, ftp_port="x")
    assert (bool(errors(refused)), "PRIVATE KEY" in refused.text) == (True, False)


def test_the_key_is_guarded_like_the_password(downloads, url, make_user, client):
    user = make_user("vouchers.change_exportconfiguration", "vouchers.view_exportconfiguration")
    statuses = [
        Api(user).put(url, each).status_code for each in ({"keyLogin": True}, {"privateKey": "x"}, {"rename": False})
    ]
    assert statuses == [403, 403, 204]
    downloads.set_delivery(keyLogin=True)
    client.force_login(user)
    form = open_form(client, f"/admin/vouchers/exportconfiguration/{downloads.configuration['id']}/change/")
    assert ("key_login" in form.values, errors(form.submit(mail_summary=True))) == (False, [])
    assert downloads.api.read(url).items() >= {"keyLogin": True, "mailSummary": True}.items()


@pytest.mark.parametrize("wanted", [["publickey"], ["publickey", "password"], ["password", "publickey"]])
def test_it_logs_in_with_the_key_and_with_both(office, wanted):
    with file_server("SFTP") as server:
        server.login_needs = wanted
        office.configure(server), office.voucher()
        with pytest.raises(TransferError, match="keyLogin"):
            servers.try_login(ExportConfiguration.objects.get())
        key = office.set_delivery(keyLogin=True)["publicKey"]
        with pytest.raises(TransferError, match="send accounts payable the public key"):
            servers.try_login(ExportConfiguration.objects.get())
        server.authorized_key = key
        assert office.export()["status"] == "Uploaded"


def test_implicit_tls_is_named_as_the_cause_and_then_delivers(office, settings, monkeypatch):
    monkeypatch.setattr(sockets, "LOGIN_SECONDS", 3)
    with file_server("FTPS") as server:
        server.implicit_tls, settings.UPLOAD_CA_FILE = True, server.ca_file
        office.configure(server), office.voucher()
        export = office.export()
        assert (export["status"], "switch on “Implicit TLS”" in export["message"]) == ("Error", True)
        office.set_delivery(implicitTls=True)
        assert upload(office, export)["status"] == "Uploaded"
        server.implicit_tls = False
        with pytest.raises(TransferError, match="switch off “Implicit TLS”"):
            servers.try_login(ExportConfiguration.objects.get())


@pytest.mark.parametrize(
    ("protocol", "setting", "value", "advice"),
    [
        ("FTP", "replies", {"PASV": "550 Permission denied"}, "allow passive mode"),
        ("SFTP", "password_has_expired", True, "password has expired"),
        ("SFTP", "offers", {"kex": "diffie-hellman-group14-sha1"}, "outdated key exchanges"),
        ("SFTP", "offers", {"host_key": "ssh-rsa"}, "rsa-sha2-256"),
    ],
)
def test_a_server_that_cannot_be_used_gets_its_true_cause_at_once(office, protocol, setting, value, advice):
    with file_server(protocol) as server:
        setattr(server, setting, value)
        office.configure(server), office.voucher()
        export = office.export()
        with pytest.raises(TransferError, match=advice):
            servers.try_writing(ExportConfiguration.objects.get())
    assert (export["status"], advice in export["message"], "(rename)" in export["message"]) == ("Error", True, False)
