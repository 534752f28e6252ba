import pytest
from procrastinate.contrib.django import app
from procrastinate.contrib.django.models import ProcrastinateJob

from tests.support import vouchers as wire
from tests.support.file_servers import file_server


class Office:
    """One batch group, driven through the API. Queued jobs run in the test's own transaction."""

    def __init__(self, api, name="Main Library"):
        self.api, self._last_job = api, 0
        self.group = api.create(wire.GROUPS, {"name": name})["id"]

    def configure(self, server=None, **values):
        values |= {"batchGroupId": self.group} | ({"uploadURI": server.uri} if server else {})
        self.configuration = self.api.create(wire.CONFIGURATIONS, values)
        if server:
            login = {"exportConfigId": self.configuration["id"], "username": server.username}
            url = f"{wire.CONFIGURATIONS}/{self.configuration['id']}/credentials"
            self.api.create(url, login | {"password": server.password})

    def set_delivery(self, **settings):
        url = f"{wire.CONFIGURATIONS}/{self.configuration['id']}/delivery"
        answer = self.api.put(url, settings)
        assert answer.status_code == 204, answer.text
        return self.api.read(url)

    def use_layout(self, *files, settings=None, **layout):
        """A file is a body, or its wire form."""
        files = [{"name": "out.txt", "body": each} if isinstance(each, str) else each for each in files]
        layout = self.api.create(wire.LAYOUTS, {"name": "Feed", "files": files} | layout)
        self.set_delivery(layoutId=layout["id"], **settings or {})
        return layout

    def voucher(self, number="1", lines=None, **changes):
        voucher = self.api.create(wire.VOUCHERS, wire.voucher(self.group, number, **changes))
        for changed in [{}] if lines is None else lines:
            self.api.create(wire.LINES, wire.line(voucher, **changed))
        return voucher

    def work(self):
        """Run the jobs that are queued now, however late they are due."""
        for job in ProcrastinateJob.objects.filter(pk__gt=self._last_job).order_by("pk"):
            self._last_job = job.pk
            app.tasks[job.task_name](**job.args)

    def export(self, **window):
        export = self.api.create(wire.EXPORTS, {"batchGroupId": self.group} | wire.MARCH | window)
        return self.outcome(export)

    def outcome(self, export):
        self.work()
        return self.api.read(f"{wire.EXPORTS}/{export['id']}")

    def batch(self, export):
        return self.api.read(f"{wire.BATCHES}/{export['batchVoucherId']}")

    def numbers(self, export):
        sent = self.batch(export)["batchedVouchers"] if "batchVoucherId" in export else []
        return [voucher["voucherNumber"] for voucher in sent]


@pytest.fixture
def office(api):
    return Office(api)


@pytest.fixture
def downloads(office):
    """An office whose files are only downloaded, so that its exports end at Generated."""
    office.configure()
    return office


@pytest.fixture(params=["FTP", "FTPS", "SFTP"])
def upload_server(request, settings):
    with file_server(request.param) as server:
        settings.UPLOAD_CA_FILE = server.ca_file
        yield server
