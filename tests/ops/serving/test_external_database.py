from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.support.installation import Installation, free_port, wait_until
from tests.support.postgres15 import Postgres15


@pytest.fixture(scope="module")
def postgres():
    with Postgres15() as postgres:
        yield postgres


def test_two_servers_share_a_postgresql_15_and_outlast_its_restart(postgres, tmp_path):
    url = postgres.create_database()
    with (
        Installation(tmp_path, OCTAVO_DATABASE_URL=url) as one,
        Installation(tmp_path, OCTAVO_DATABASE_URL=url) as other,
    ):
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda each: each.serve("--no-worker", "--workers", 1), [one, other]))
        ledger = one.client().post("/ledger", json={"code": "SHARED", "name": "Shared"}).headers["location"]
        client = other.client()
        assert client.get(ledger).json()["code"] == "SHARED"
        assert not (one.data_dir / "database").exists()

        postgres.stop()
        assert other.health() == 503
        postgres.start()
        assert [client.get(ledger).status_code for _ in range(10)] == [200] * 10


def test_a_worker_finishes_an_interrupted_migration_and_tends_the_queue(postgres, tmp_path):
    url = postgres.create_database()
    with Installation(tmp_path, OCTAVO_DATABASE_URL=url) as installation, psycopg.connect(url, autocommit=True) as db:
        installation.manage("shell", "-c", "from core.database import schema; schema.prepare()")
        db.execute("INSERT INTO django_migrations (app, name, applied) VALUES ('octavo', 'unfinished', now())")
        db.execute("TRUNCATE auth_permission CASCADE")

        def add_job(status, queueing_lock=None):
            return db.execute(
                "INSERT INTO procrastinate_jobs (queue_name, task_name, args, status, queueing_lock)"
                """ VALUES ('default', 'core.prune_old_jobs', '{"timestamp": 0}', %s, %s) RETURNING id""",
                [status, queueing_lock],
            ).fetchone()[0]

        def status(job):
            return db.execute("SELECT max(status::text) FROM procrastinate_jobs WHERE id = %s", [job]).fetchone()[0]

        superseded, stalled = add_job("doing", "twin"), add_job("doing")
        twin, old, old_failure = add_job("todo", "twin"), add_job("todo"), add_job("todo")
        db.execute("UPDATE procrastinate_jobs SET scheduled_at = now() + '1 day' WHERE id = %s", [twin])
        db.execute("UPDATE procrastinate_jobs SET status = 'succeeded' WHERE id = %s", [old])
        db.execute("UPDATE procrastinate_jobs SET status = 'failed' WHERE id = %s", [old_failure])
        db.execute("UPDATE procrastinate_events SET at = at - interval '2 days' WHERE job_id >= %s", [old])

        worker = installation.start_worker()
        wait_until(lambda: status(superseded) == "aborted" and status(stalled) != "doing")
        add_job("todo")  # wakes the worker before its next poll
        wait_until(lambda: [status(job) for job in (stalled, old, old_failure)] == ["succeeded", None, "failed"])
        assert db.execute("SELECT count(*) FROM auth_permission").fetchone()[0] > 0
        assert worker.stop() == 0
        assert installation.processes() == []


@pytest.mark.parametrize(
    ("options", "complaint"),
    [("ENCODING 'LATIN1' LOCALE 'C'", "its encoding is LATIN1"), ("ENCODING 'UTF8' LOCALE 'C'", "does not fold")],
)
def test_it_refuses_a_database_that_cannot_hold_or_fold_every_letter(postgres, tmp_path, options, complaint):
    with Installation(tmp_path, OCTAVO_DATABASE_URL=postgres.create_database(options)) as installation:
        [line] = installation.manage("worker", check=False).stderr.splitlines()
    assert "OCTAVO_DATABASE_URL" in line
    assert complaint in line


def test_it_reports_an_unreachable_database_in_one_line_without_its_password(tmp_path):
    url = f"postgresql://library:hunter2@127.0.0.1:{free_port()}/library"
    with Installation(tmp_path, OCTAVO_DATABASE_URL=url) as installation:
        result = installation.manage("serve", "--port", installation.port, check=False)
    [line] = result.stderr.splitlines()
    assert result.returncode == 1
    assert "OCTAVO_DATABASE_URL" in line
    assert "hunter2" not in line
