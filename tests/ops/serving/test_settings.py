import runpy
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.fernet import Fernet
from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError, call_command

import config.settings
from tests.support.installation import Installation


@pytest.fixture
def settings_from(monkeypatch, tmp_path):
    monkeypatch.setenv("OCTAVO_DATA_DIR", str(tmp_path / "data"))

    def load(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        return runpy.run_path(config.settings.__file__)

    return load


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("OCTAVO_ALLOWED_HOSTS", "https://library.example"),
        ("OCTAVO_ALLOWED_HOSTS", "library.example:8000"),
        ("OCTAVO_DATA_DIR", __file__),
        ("OCTAVO_HTTPS", "on"),
        ("OCTAVO_LOG_LEVEL", "loud"),
        ("OCTAVO_METRICS_TOKEN", "short"),
        ("OCTAVO_TRUSTED_PROXIES", "proxy.example"),
        ("OCTAVO_DATA_DIR", f"{__file__}/data"),
        ("OCTAVO_DATABASE_URL", "mysql://library:hunter2@db.example/library"),
        ("OCTAVO_DATABASE_URL", "postgresql://library:hunter2@db.example"),
        ("OCTAVO_DATABASE_URL", "postgresql://library:hunter2/x@db.example/library"),
        ("OCTAVO_EMAIL_FROM", "the library"),
        ("OCTAVO_EMAIL_FROM", "desk@library.example\nBcc: other@library.example"),
        ("OCTAVO_EMAIL_URL", "mail.example:25"),
        ("OCTAVO_EMAIL_URL", "imap://desk:hunter2@mail.example:25"),
        ("OCTAVO_EMAIL_URL", "smtp://desk:hunter2@mail.example:70000"),
        ("OCTAVO_ENCRYPTION_KEY", "hunter2"),
        ("OCTAVO_SECRET_KEY", "hunter2"),
        ("OCTAVO_TENANT", "two words"),
        ("OCTAVO_TIME_ZONE", "Europe"),
        ("OCTAVO_TIME_ZONE", "../UTC"),
        ("OCTAVO_UPLOAD_CA_FILE", __file__),
        ("OCTAVO_UPLOAD_HOSTS", "192.0.2.0/33"),
        ("OCTAVO_UPLOAD_HOSTS", "192.0.2.256"),
        ("OCTAVO_UPLOAD_HOSTS", ","),
    ],
)
def test_it_names_a_wrong_setting_and_repeats_no_secret(settings_from, name, value):
    with pytest.raises(ImproperlyConfigured, match=f"^{name} ") as refusal:
        settings_from(**{name: value})
    assert "hunter2" not in str(refusal.value)


def test_a_wrong_setting_stops_a_command_with_one_line(tmp_path):
    with Installation(tmp_path, OCTAVO_TIME_ZONE="Mars/Olympus") as installation:
        result = installation.manage("serve", check=False)
    assert result.returncode == 1
    assert result.stderr == "OCTAVO_TIME_ZONE must be a time zone such as Europe/Berlin, not 'Mars/Olympus'.\n"
    assert not installation.data_dir.exists()


@pytest.mark.parametrize(
    "flags",
    [["--port", "70000"], ["--workers", "0"], ["--tls-key", __file__], ["--tls-cert", __file__, "--tls-key", __file__]],
)
def test_it_names_a_wrong_flag(flags):
    with pytest.raises(CommandError, match=flags[0]):
        call_command("serve", *flags)


def test_its_defaults_are_safe(settings_from):
    settings = settings_from()
    assert settings["ALLOWED_HOSTS"] == ["localhost", "127.0.0.1", "[::1]"]
    assert (settings["DEBUG"], settings["EMAIL_CONFIGURED"], settings["ADMIN_PASSWORD"]) == (False, False, "")


def test_racing_first_starts_agree_on_their_keys(settings_from, tmp_path):
    def keys(settings):
        return settings["SECRET_KEY"], *settings["ENCRYPTION_KEYS"]

    with ThreadPoolExecutor(8) as pool:
        [agreed] = set(pool.map(lambda _: keys(settings_from()), range(8)))
    assert set(agreed).isdisjoint(keys(settings_from(OCTAVO_DATA_DIR=str(tmp_path / "other"))))


def test_it_reads_lists(settings_from):
    keys = [Fernet.generate_key().decode() for _ in range(2)]
    settings = settings_from(
        OCTAVO_ENCRYPTION_KEY=",".join(keys), OCTAVO_UPLOAD_HOSTS="FTP.example, *.bursar.example,192.0.2.0/24,::1"
    )
    assert settings["ENCRYPTION_KEYS"] == keys
    assert settings["UPLOAD_HOSTS"] == ["ftp.example", "*.bursar.example", "192.0.2.0/24", "::1"]


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("smtp://mail.example", [25, "", "", False, False]),
        ("smtp+tls://desk%40library:p%2Fw@mail.example", [587, "desk@library", "p/w", True, False]),
        ("smtps://mail.example:2465", [2465, "", "", False, True]),
    ],
)
def test_it_reads_the_mail_server(settings_from, url, expected):
    settings = settings_from(OCTAVO_EMAIL_URL=url)
    assert (settings["EMAIL_CONFIGURED"], settings["EMAIL_HOST"]) == (True, "mail.example")
    assert [
        settings[f"EMAIL_{name}"] for name in ("PORT", "HOST_USER", "HOST_PASSWORD", "USE_TLS", "USE_SSL")
    ] == expected
