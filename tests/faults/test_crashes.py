import os
import socket
from contextlib import contextmanager, suppress

import httpx
import psutil
import psycopg
import pytest

from config import environment
from ops.database.base import DatabaseWrapper
from tests.faults.clients import Writers, database, sign_in, stored_ledgers, web_processes
from tests.support.installation import wait_until
from tests.support.postgres15 import Postgres15

pytestmark = pytest.mark.xdist_group("faults")


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def kill_database(installation):
    server = installation.database_server()
    kill([server, *server.children()])


@pytest.fixture(scope="module")
def worker(installation):
    worker = installation.start_worker()
    yield psutil.Process(worker.pid)
    worker.stop()


def add_job(sql, task="core.prune_staged_files"):
    return sql(
        "INSERT INTO procrastinate_jobs (queue_name, task_name, args)"
        """ VALUES ('default', %s, '{"timestamp": 0}') RETURNING id""",
        task,
    )


def wait_for_status(sql, job, status):
    wait_until(lambda: sql("SELECT status FROM procrastinate_jobs WHERE id = %s", job) == status)


@contextmanager
def job_in_mid_write(installation, sql):
    with database(installation) as holder, holder.transaction():
        holder.execute("LOCK core_stagedfile")
        job = add_job(sql)
        wait_for_status(sql, job, "doing")
        yield job


@pytest.mark.parametrize("victims", [slice(None), slice(1, None)], ids=["server", "request process"])
def test_killing_the_web_server_loses_no_acknowledged_write(installation, client, victims):
    with Writers(client) as writers:
        writers.wait_for_more()
        kill(web_processes(installation)[victims])
        writers.wait_for_more()
    assert writers.statuses == {201}
    assert writers.acknowledged.items() <= stored_ledgers(client, writers.code).items()


def test_the_job_of_a_killed_worker_is_done_by_the_next(installation, client, sql, worker):
    with job_in_mid_write(installation, sql) as job, Writers(client) as writers:
        writers.wait_for_more()
        kill(worker.children())
        writers.wait_for_more()
    # These two spare the test the half minute of silence, and the wait for the next full minute.
    sql(
        "UPDATE procrastinate_workers SET last_heartbeat = now() - interval '1 minute'"
        " WHERE id = (SELECT worker_id FROM procrastinate_jobs WHERE id = %s)",
        job,
    )
    add_job(sql, "core.retry_stalled_jobs")
    wait_for_status(sql, job, "succeeded")
    assert sql("SELECT attempts FROM procrastinate_jobs WHERE id = %s", job) == 2
    assert writers.acknowledged == stored_ledgers(client, writers.code)


def test_a_job_whose_end_cannot_be_recorded_does_not_stay_running(installation, sql, worker):
    waiting = "SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%finish_job%'"
    with database(installation) as holder:
        with job_in_mid_write(installation, sql) as job:
            holder.execute("BEGIN")
            holder.execute("SELECT FROM procrastinate_jobs WHERE id = %s FOR UPDATE", [job])
        sql("SELECT pg_terminate_backend(%s)", wait_until(lambda: sql(waiting)))
    wait_until(lambda: sql("SELECT worker_id IS NULL FROM procrastinate_jobs WHERE id = %s", job))
    add_job(sql, "core.retry_stalled_jobs")
    wait_for_status(sql, job, "succeeded")
    assert sql("SELECT attempts FROM procrastinate_jobs WHERE id = %s", job) == 2


def test_it_answers_503_while_postgresql_is_dead_and_then_resumes_with_every_write(installation, client, sql, worker):
    keeper = installation.database_server().parent()
    with httpx.Client(base_url=installation.url, trust_env=False, timeout=60) as browser, Writers(client) as writers:
        sign_in(installation, browser)
        writers.wait_for_more()
        keeper.suspend()  # or the database would be back at once
        try:
            kill_database(installation)
            form = {"csrfmiddlewaretoken": browser.cookies["csrftoken"], "name": "Music", "code": "MUS"}
            answers = [
                client.get("/ledger"),
                client.post("/batch-groups", json={"name": "Music"}),
                client.post("/authn/login", json={"username": "admin", "password": installation.password}),
                browser.get("/admin/"),
                browser.get("/admin/login/"),
                browser.post("/admin/finance/ledger/add/", data=form),
            ]
            assert installation.health() == 503
        finally:
            keeper.resume()
        for answer in answers:
            assert (answer.status_code, answer.headers.get("retry-after")) == (503, "5"), answer.url
            assert "the database is not available" in answer.text
        writers.wait_for_more()
        assert browser.get("/admin/").status_code == 200
    assert writers.statuses <= {201, 503}
    assert writers.acknowledged.items() <= stored_ledgers(client, writers.code).items()
    wait_for_status(sql, add_job(sql), "succeeded")


def test_it_asks_the_system_to_notice_a_database_host_that_vanishes(settings):
    with Postgres15() as postgres:
        wanted = settings.DATABASES["default"] | environment.database_url(postgres.create_database())
        wanted.pop("EMBEDDED_IN", None)
        parameters = DatabaseWrapper(wanted).get_connection_params()
        with psycopg.connect(**parameters) as connection, socket.socket(fileno=os.dup(connection.fileno())) as line:
            assert line.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert line.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) == 10
            assert line.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) == 30_000
