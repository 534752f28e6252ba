import json
import logging

import pytest
from django.db import DatabaseError, connection

from ops.monitoring.logs import JSONFormatter


@pytest.fixture
def logged(caplog):
    def log(*args, **options):
        logging.getLogger("core.test").error(*args, **options)
        return JSONFormatter().format(caplog.records[-1])

    return log


def test_a_record_is_one_line_whatever_it_holds():
    # Not through a logger: pytest would put the lone surrogate in its report, which xdist cannot send.
    line = JSONFormatter().format(logging.makeLogRecord({"msg": "one\n%s", "args": ('"two"\u2028\ud800',)}))
    assert len(line.splitlines()) == 1
    assert json.loads(line)["message"] == 'one\n"two"\u2028\ud800'


@pytest.mark.parametrize(
    ("statement", "state"),
    [
        ("CREATE TEMP TABLE t (a text UNIQUE); INSERT INTO t VALUES (%(v)s), (%(v)s)", "23505"),
        ("CREATE TEMP TABLE t (a text, b int NOT NULL); INSERT INTO t VALUES (%(v)s, NULL)", "23502"),
        ("SELECT %(v)s::uuid", "22P02"),
        ("SELECT 1 %(v)s", "42601"),
        ("SELECT nothing(%(v)s)", "42883"),
    ],
)
def test_a_database_error_is_logged_without_the_data(db, logged, statement, state):
    value = "Jane\nDoe"
    with pytest.raises(DatabaseError, match="Jane") as caught, connection.cursor() as cursor:
        cursor.execute(statement, {"v": value})
    line = logged("failed: %s", caught.value, exc_info=caught.value)
    assert "Jane" not in line and "Doe" not in line
    assert state in json.loads(line)["message"]
    assert "test_logs.py" in json.loads(line)["exception"]


def test_a_url_is_logged_without_its_password_and_query(logged):
    error = OSError("no answer from https://desk:hunter2@sms.example/send?key=hunter2 in time")
    line = json.loads(logged("%s", error, exc_info=error))
    assert line["message"] == "no answer from https://sms.example/send in time"
    assert line["exception"] == f"OSError: {line['message']}"
