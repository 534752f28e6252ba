"""A known upload password is followed through everything that Octavo keeps or shows."""

import io
import logging
import zipfile

import pytest
from django.core.management import call_command
from django.db import connection

from core.admin.references import admin_url
from core.loading.exporting import FORMATS, export
from core.wire.serializers import resources
from tests.access.site import signed_in, tables
from tests.support import vouchers as wire
from tests.support.file_servers import file_server
from tests.support.forms import errors, open_form
from tests.vouchers.conftest import Office
from vouchers.models import BatchVoucherExport, Credentials, ExportConfiguration

SECRET = "Marbled7Endpaper"


def unpacked(content):
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content.decode("latin-1")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "".join(unpacked(archive.read(name)) for name in archive.namelist())


def exports():
    for name, resource in resources().items():
        for file_format in FORMATS if resource.model.objects.exists() else ():
            export(resource, resource.model.objects.all(), file_format, file := io.BytesIO())
            yield f"{name}.{file_format}", unpacked(file.getvalue())


def holding(places):
    return [name for name, text in places.items() if SECRET in text]


@pytest.fixture
def committing(transactional_db):
    """A backup takes a snapshot of its own. Django does not empty the queue, whose tables are not its own."""
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM procrastinate_jobs")
    yield
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM procrastinate_jobs")


@pytest.mark.usefixtures("committing")
@pytest.mark.parametrize("protocol", ["FTP", "SFTP"])
def test_a_password_is_in_no_table_backup_log_export_or_page(protocol, api, admin_user, caplog, capfd, tmp_path):
    caplog.set_level(logging.DEBUG)
    office, browser, answers = Office(api), signed_in(admin_user), []
    with file_server(protocol) as server:
        office.configure(server)
        pk = office.configuration["id"]
        url, page = f"{wire.CONFIGURATIONS}/{pk}/credentials", admin_url(ExportConfiguration, "change", pk)
        login = {"exportConfigId": pk, "username": server.username, "password": SECRET}
        for wrong in {"password": [SECRET]}, {"password": f"{SECRET}\0"}, {"Password": SECRET}, {"username": None}:
            answers.append(api.put(url, login | wrong))
        answers += [api.put(url, f'{{"password": "{SECRET}" x'), api.post(url, login)]
        assert api.put(url, login).status_code == 204

        form = open_form(browser, page)
        (field,) = [name for name in form.values if name.endswith("-0-new_password")]
        answers.append(form.submit({field: SECRET}, ftp_port="many"))
        assert errors(answers[-1])
        assert errors(form.submit({field: f"{SECRET}2"})) == []
        assert api.read(url)["password"] == f"{SECRET}2"

        answers.append(api.post(f"{url}/test"))
        answers.append(browser.post(admin_url(ExportConfiguration, "test_connection", pk), follow=True))
        assert all("login rejected" in answer.text.lower() for answer in answers[-2:])
        office.voucher()
        failed = office.export()
        assert failed["status"] == "Error"

    answers += [browser.get(page), browser.get(admin_url(ExportConfiguration, "history", pk))]
    answers += [browser.get(admin_url(BatchVoucherExport, view, failed["id"])) for view in ("change", "history")]
    call_command("backup", tmp_path / "backup.zip")
    stored = tables() | {"backup": unpacked((tmp_path / "backup.zip").read_bytes())}
    ciphertext = Credentials.objects.get().encrypted_password
    assert {name for name in stored if ciphertext in stored[name]} == {"backup", Credentials._meta.db_table}
    assert "run_export" in stored["procrastinate_jobs"]
    # The test's own FTP server logs what it is sent.
    log = "\n".join(caplog.handler.format(line) for line in caplog.records if not line.name.startswith("pyftpdlib"))
    places = stored | dict(exports()) | {"log": log, "console": "".join(capfd.readouterr())}
    places |= {f"{n} {a.wsgi_request.path}": f"{a.text} {a.headers} {a.cookies}" for n, a in enumerate(answers)}
    assert holding(places) == []


def test_the_admin_never_shows_a_login_that_a_client_wrote_into_the_address(api, admin_user):
    office, browser = Office(api), signed_in(admin_user)
    office.configure(uploadURI=f"sftp://library:{SECRET}@bursar.invalid")
    pk = office.configuration["id"]
    pages = {view: browser.get(admin_url(ExportConfiguration, view, pk)).text for view in ("change", "history")}
    pages["list"] = browser.get(admin_url(ExportConfiguration, "changelist")).text
    changed = office.configuration | {"uploadURI": f"sftp://library:{SECRET}2@bursar.invalid"}
    assert api.put(f"{wire.CONFIGURATIONS}/{pk}", changed).status_code == 204
    pages["changed"] = browser.get(admin_url(ExportConfiguration, "history", pk)).text
    assert all("bursar.invalid" in text for text in pages.values())
    assert holding(pages) == []
