"""Two web servers and two workers on one PostgreSQL 15 with default settings, under a mixed load on loopback."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
from cryptography.fernet import Fernet

from core.values import dates, json
from tests.benchmarks.measuring import report
from tests.benchmarks.serving import NOTICES
from tests.support import vouchers
from tests.support.api import new_id
from tests.support.installation import Installation, wait_until
from tests.support.postgres15 import BINARIES, Postgres15
from tests.support.smtp import SmtpServer

SECONDS, CLIENTS = 30, 32


class Load:
    """Each step does one thing through one server, checks it through the other, and notes what must be there."""

    def __init__(self, servers):
        self.servers, self.statuses = servers, []
        self.kept, self.mailed, self.paid, self.increments = [], [], [], []
        api = servers[0]
        self.ledger = f"/ledger/{self.post(api, '/ledger', {'name': 'Counter', 'code': '0'})['id']}"
        self.group = self.post(api, vouchers.GROUPS, {"name": "Load"})["id"]
        self.post(api, vouchers.CONFIGURATIONS, {"batchGroupId": self.group})
        wording = {"en": {"header": "Hello", "body": "Hello"}}
        template = {"templateResolver": "mustache", "outputFormats": ["text/plain"], "localizedTemplates": wording}
        self.template = self.post(api, "/templates", template)["id"]

    def call(self, api, method, path, record=None, expected=(200, 201, 204), **options):
        response = api.request(method, path, content=record and json.dumps(record), **options)
        self.statuses.append(response.status_code in expected)
        return response

    def post(self, api, path, record):
        return self.call(api, "POST", path, record).json()

    def notice(self, when, **more):
        config = {"timing": "After", "templateId": self.template, "format": "Email"}
        return {"nextRunTime": when, "noticeConfig": config} | more

    def store(self, one, other):
        self.kept.append(notice := self.post(one, NOTICES, self.notice("2099-01-01"))["id"])
        self.call(other, "GET", f"{NOTICES}/{notice}")

    def store_and_delete(self, one, other):
        self.post(one, NOTICES, self.notice("2099-01-01", loanId=(loan := new_id())))
        self.call(other, "DELETE", NOTICES, params={"query": f"loanId=={loan}"})

    def page(self, one, other):
        self.call(one, "GET", NOTICES, params={"limit": 100, "query": "cql.allRecords=1 sortBy nextRunTime"})

    def mail(self, one, other):
        patron = self.post(one, "/notices/recipients", {"personal": {"email": (address := f"{new_id()}@example.org")}})
        self.post(other, NOTICES, self.notice(dates.emit(dates.now()), recipientUserId=patron["id"]))
        self.mailed.append(address)

    def pay(self, one, other):
        voucher = vouchers.voucher(self.group, new_id().replace("-", ""))
        self.post(one, vouchers.VOUCHERS, voucher)
        self.post(other, vouchers.LINES, vouchers.line(voucher))
        self.paid.append(voucher["voucherNumber"])

    def export(self, one, other):
        self.post(one, vouchers.EXPORTS, {"batchGroupId": self.group} | vouchers.MARCH)

    def increment(self, one, other):
        seen = self.call(one, "GET", self.ledger)
        record, version = {"name": "Counter", "code": str(int(seen.json()["code"]) + 1)}, seen.headers["etag"]
        written = self.call(other, "PUT", self.ledger, record, (204, 409), headers={"if-match": version})
        self.increments.append(written.status_code == 204)

    def run(self, seed):
        chance, end = random.Random(seed), time.monotonic() + SECONDS
        steps = [self.store, self.store_and_delete, self.page, self.mail, self.pay, self.increment, self.export]
        while time.monotonic() < end:
            chance.choices(steps, [20, 10, 20, 8, 8, 10, 1])[0](*chance.sample(self.servers, 2))


def _missing_or_extra(expected, found):
    return sum(((Counter(expected) - Counter(found)) + (Counter(found) - Counter(expected))).values())


def run():
    if not Path(BINARIES).exists():
        print("Skipped: it needs Debian's postgresql-15.")
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        url = stack.enter_context(Postgres15()).create_database()
        smtp = stack.enter_context(SmtpServer())
        shared = {
            "OCTAVO_DATABASE_URL": url,
            "OCTAVO_SECRET_KEY": new_id() * 2,
            "OCTAVO_ENCRYPTION_KEY": Fernet.generate_key().decode(),
            "OCTAVO_EMAIL_URL": smtp.url,
            "OCTAVO_SEND_NOTICES": "true",
        }
        hosts = [stack.enter_context(Installation(folder / name, **shared)) for name in "ab"]
        processes = [started for host in hosts for started in (host.serve("--no-worker"), host.start_worker())]
        database = stack.enter_context(psycopg.connect(url, autocommit=True))

        def column(statement):
            return [row[0] for row in database.execute(statement)]

        load, connections = Load([host.client() for host in hosts]), 0
        with ThreadPoolExecutor(CLIENTS) as pool:
            clients = [pool.submit(load.run, seed) for seed in range(CLIENTS)]
            while not all(client.done() for client in clients):
                connections = max(
                    connections, len(column("SELECT pid FROM pg_stat_activity WHERE datname IS NOT NULL"))
                )
                time.sleep(0.5)
            for client in clients:
                client.result()
        load.export(*load.servers)
        wait_until(lambda: not column("SELECT id FROM vouchers_run WHERE NOT finished"), 120)
        wait_until(lambda: not column("SELECT id FROM notices_schedulednotice WHERE next_run_time < now()"), 180)

        lost = _missing_or_extra(load.kept, map(str, column("SELECT id FROM notices_schedulednotice")))
        lost += _missing_or_extra(load.mailed, [message.rcpt_tos[0] for message in smtp.messages])
        lost += _missing_or_extra(load.paid, column("SELECT voucher_number FROM vouchers_batchedvoucher"))
        lost += abs(sum(load.increments) - int(column("SELECT code FROM finance_ledger")[0]))
        errors = load.statuses.count(False) + sum(process.output.count("ERROR") for process in processes)
        errors += len(column("SELECT id FROM procrastinate_jobs WHERE status = 'failed'"))
        allowed = column("SHOW max_connections")[0]
    report("Errors", errors, "", "at most 0", f"{len(load.statuses):,} requests by {CLIENTS} clients in {SECONDS} s")
    checked = (
        f"{len(load.kept)} notices, {len(load.mailed)} mails, {len(load.paid)} vouchers, {sum(load.increments)} updates"
    )
    report("Writes lost or doubled", lost, "", "at most 0", checked)
    report("Most database connections", connections, "", f"under {allowed}")
