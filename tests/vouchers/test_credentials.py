import socket

import pytest
from cryptography.fernet import Fernet
from django.db import connection

from tests.contract import without
from tests.support.api import Api, new_id
from tests.support.file_servers import PROTOCOLS, SilentServer, file_server
from vouchers.export.uploads import servers
from vouchers.models import Credentials, HostKey
from vouchers.transfer import sockets

CONFIGURATIONS = "/batch-voucher/export-configurations"
PASSWORD = "gilt édges & marbling"


class Configuration:
    def __init__(self, api, uri="sftp://bursar.invalid"):
        self.api = api
        self.record = api.create(CONFIGURATIONS, {"batchGroupId": new_id(), "uploadURI": uri})
        self.url = f"{CONFIGURATIONS}/{self.record['id']}"
        self.credentials = f"{self.url}/credentials"

    def login(self, **values):
        return {"exportConfigId": self.record["id"], "username": "library", "password": PASSWORD} | values

    def with_login(self, **values):
        self.stored = self.api.create(self.credentials, self.login(**values))
        return self

    def test(self):
        return self.api.post(f"{self.credentials}/test")


@pytest.fixture
def bare(api):
    return Configuration(api)


@pytest.fixture
def configuration(bare):
    return bare.with_login()


def refusal(response):
    assert response.status_code == 400, response.content
    [error] = response.json()["errors"]
    return error["message"]


class TestTheRecord:
    def test_it_returns_the_login_with_an_id_of_its_own(self, api, bare):
        created = api.post(bare.credentials, bare.login())
        assert (created.status_code, created["Location"]) == (201, bare.credentials)
        assert without(created.json(), "id", "metadata") == bare.login()
        assert created.json()["id"] != bare.record["id"]
        read = api.get(f"{bare.credentials}/")
        assert (read.json(), read["ETag"], read["Cache-Control"]) == (created.json(), created["ETag"], "no-store")

    @pytest.mark.parametrize("password", ["another", "", None])
    def test_it_keeps_its_id_when_replaced(self, api, configuration, password):
        assert (
            api.put(configuration.credentials, configuration.login(id=new_id(), password=password)).status_code == 204
        )
        stored = api.read(configuration.credentials)
        assert (stored["id"], stored.get("password")) == (configuration.stored["id"], password)
        assert None not in stored.values()

    def test_it_refuses_a_change_to_an_older_version(self, api, configuration):
        version = {"if-match": api.get(configuration.credentials)["ETag"]}
        changes = [api.put(configuration.credentials, configuration.login(password=p), headers=version) for p in "ab"]
        assert [response.status_code for response in changes] == [204, 409]
        assert api.read(configuration.credentials)["password"] == "a"

    def test_it_finds_nothing_without_a_configuration_or_a_login(self, api, bare):
        unknown = [f"{CONFIGURATIONS}/{name}/credentials" for name in (new_id(), "12")]
        for url in bare.credentials, *unknown:
            answers = api.get(url), api.put(url, bare.login()), api.post(f"{url}/test")
            assert [response.status_code for response in answers] == [404] * 3
        assert [api.post(url, bare.login()).status_code for url in unknown] == [404] * 2

    def test_it_refuses_the_id_of_another_configuration(self, api, configuration):
        other = Configuration(api)
        assert "exportConfigId" in refusal(api.post(other.credentials, configuration.login()))
        assert "exportConfigId" in refusal(api.put(configuration.credentials, other.login()))

    def test_it_refuses_a_second_login(self, api, configuration):
        assert "exportConfigId" in refusal(api.post(configuration.credentials, configuration.login(password="b")))
        assert api.read(configuration.credentials) == configuration.stored

    @pytest.mark.parametrize("blank", ["", "  "])
    def test_a_blank_username_removes_a_login_and_makes_none(self, api, configuration, blank):
        assert api.put(configuration.credentials, configuration.login(username=blank)).status_code == 204
        assert "username" in refusal(api.post(configuration.credentials, configuration.login(username=blank)))
        assert not Credentials.objects.exists()

    def test_it_goes_with_its_configuration(self, api, configuration):
        assert api.delete(configuration.url).status_code == 204
        assert not Credentials.objects.exists()


class TestThePassword:
    def test_it_is_encrypted_at_rest(self, configuration, settings):
        with connection.cursor() as cursor:
            cursor.execute("SELECT c::text, encrypted_password FROM vouchers_credentials c")
            [(row, encrypted)] = cursor.fetchall()
        assert "marbling" not in row
        assert Fernet(settings.ENCRYPTION_KEYS[0]).decrypt(encrypted).decode() == PASSWORD

    def test_it_is_still_read_after_a_key_is_added(self, api, configuration, settings):
        settings.ENCRYPTION_KEYS = [Fernet.generate_key(), *settings.ENCRYPTION_KEYS]
        assert api.read(configuration.credentials)["password"] == PASSWORD

    def test_it_can_be_entered_again_when_its_key_is_lost(self, api, configuration, settings):
        settings.ENCRYPTION_KEYS = [Fernet.generate_key()]
        assert "OCTAVO_ENCRYPTION_KEY" in refusal(api.get(configuration.credentials))
        api.put(configuration.credentials, configuration.login())
        assert api.read(configuration.credentials)["password"] == PASSWORD

    @pytest.mark.parametrize("fault", [{"password": "marbling\0"}, {"pasword": "marbling"}, {"password": ["marbling"]}])
    def test_no_error_repeats_it(self, api, bare, fault):
        response = api.post(bare.credentials, bare.login(**fault))
        assert response.status_code == 400
        assert "marbling" not in response.text

    def test_it_is_neither_listed_nor_searchable(self, api, configuration):
        assert "marbling" not in api.get(CONFIGURATIONS).text
        for field in "password", "credentials.password", "credentials.encrypted_password":
            assert api.get(CONFIGURATIONS, {"query": f"{field}==g*"}).status_code == 400


class TestPermissions:
    def test_each_operation_needs_its_own(self, bare, make_user):
        needs = [f"vouchers.{verb}_credentials" for verb in ("add", "view", "change", "test")]
        on_configurations = [f"vouchers.{verb}_exportconfiguration" for verb in ("add", "view", "change", "delete")]
        operations = [
            (lambda client: client.post(bare.credentials, bare.login()), 201),
            (lambda client: client.get(bare.credentials), 200),
            (lambda client: client.put(bare.credentials, bare.login(username="")), 204),
            (lambda client: client.post(f"{bare.credentials}/test"), 404),
        ]
        for needed, (send, status) in zip(needs, operations, strict=True):
            assert send(Api()).status_code == 401
            assert send(Api(make_user(*on_configurations, *set(needs) - {needed}))).status_code == 403
            assert send(Api(make_user(needed))).status_code == status

    @pytest.mark.parametrize(
        "change",
        [
            {"uploadURI": "sftp://elsewhere.invalid"},
            {"uploadURI": "bursar.invalid:2222"},
            {"uploadURI": None},
            {"ftpPort": 2222},
            {"ftpFormat": "FTP", "ftpPort": 22},
        ],
    )
    def test_sending_a_login_elsewhere_needs_them(self, api, configuration, make_user, change):
        changed = configuration.record | change
        refused = Api(make_user("acquisitions")).put(configuration.url, changed)
        assert refused.status_code == 403
        assert "vouchers.change_credentials" in refused.text
        assert api.read(configuration.url) == configuration.record
        assert Api(make_user("upload-credentials")).put(configuration.url, changed).status_code == 204

    def test_other_changes_do_not(self, api, configuration, make_user):
        clerk, no_login = Api(make_user("acquisitions")), Configuration(api)
        same_server = {"uploadURI": "BURSAR.invalid:22", "uploadDirectory": "in", "startTime": "05:00"}
        assert clerk.put(configuration.url, configuration.record | same_server).status_code == 204
        assert clerk.put(no_login.url, no_login.record | {"uploadURI": "elsewhere.invalid"}).status_code == 204


class TestTryingTheLogin:
    @pytest.fixture(params=PROTOCOLS)
    def server(self, request, settings):
        with file_server(request.param) as running:
            settings.UPLOAD_CA_FILE = running.ca_file
            yield running

    @pytest.fixture
    def configuration(self, api, server):
        return Configuration(api, server.uri).with_login(username=server.username, password=server.password)

    def test_it_logs_in(self, configuration, server):
        response = configuration.test()
        assert (response.status_code, list(response.json()), server.logins) == (200, ["message"], 1)
        assert f" {server.protocol} " in response.json()["message"]

    def test_it_names_a_rejected_login(self, api, configuration, server, caplog):
        api.put(configuration.credentials, configuration.login(username=server.username))
        response = configuration.test()
        assert "login rejected" in refusal(response)
        assert "marbling" not in response.text + caplog.text
        assert server.logins == 0

    def test_it_names_a_refused_connection(self, configuration, server):
        server.stop()
        assert "refused" in refusal(configuration.test())

    @pytest.mark.parametrize("scheme", ["ftp", "ftps", "sftp"])
    def test_it_names_a_server_that_stays_silent(self, api, monkeypatch, scheme):
        monkeypatch.setattr(sockets, "LOGIN_SECONDS", 0.2)
        with SilentServer() as silent:
            assert "timed out" in refusal(Configuration(api, f"{scheme}://127.0.0.1:{silent.port}").with_login().test())

    @pytest.mark.parametrize("scheme", ["ftp", "ftps", "sftp"])
    def test_it_names_an_unknown_host(self, api, monkeypatch, scheme):
        def resolve(*args, **kwargs):
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

        monkeypatch.setattr(socket, "getaddrinfo", resolve)
        assert "unknown host" in refusal(Configuration(api, f"{scheme}://bursar.invalid").with_login().test())

    def test_it_says_that_there_is_no_address(self, api):
        assert "blank" in refusal(Configuration(api, None).with_login().test())

    @pytest.mark.parametrize("server", ["FTPS"], indirect=True)
    def test_it_sends_no_password_to_an_unverified_server(self, configuration, server, settings):
        settings.UPLOAD_CA_FILE = None
        assert "certificate" in refusal(configuration.test())
        assert server.login_attempts == 0

    @pytest.mark.parametrize("server", ["SFTP"], indirect=True)
    def test_it_stops_at_a_changed_host_key_until_staff_accept_it(self, configuration, server):
        assert configuration.test().status_code == 200
        server.replace_host_key()
        for _ in range(2):
            assert "host key changed" in refusal(configuration.test())
        assert server.login_attempts == 1
        assert servers.accept_host_key(HostKey.objects.get(), server.host_key)
        assert configuration.test().status_code == 200

    @pytest.mark.parametrize("server", ["FTP"], indirect=True)
    def test_it_keeps_to_the_allowed_hosts(self, configuration, server, settings):
        settings.UPLOAD_HOSTS = ["bursar.invalid"]
        assert "not allowed" in refusal(configuration.test())
        assert server.connections == 0
