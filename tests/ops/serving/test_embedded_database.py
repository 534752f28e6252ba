import os
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connections

from ops.database.cluster import NOBODY, Cluster, ClusterError, make_private_folder
from tests.support.installation import Installation


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_it_starts_once_for_racing_commands_on_a_long_path_under_a_private_folder(tmp_path):
    private = tmp_path / "private"
    private.mkdir(mode=0o700)
    with Installation(tmp_path, OCTAVO_DATA_DIR=private / ("Bücher, 'alt' " * 8) / "data") as installation:
        question = "SELECT lower('ÄЖ'), current_setting('fsync'), current_setting('listen_addresses')"
        with ThreadPoolExecutor() as pool:
            assert list(pool.map(installation.sql, [question] * 3)) == ["äж|on|"] * 3
        assert installation.processes() == []
        assert not Cluster(installation.data_dir / "database").socket_folder.exists()
        assert mode(private) == mode(installation.data_dir) == 0o700
        assert [mode(key) for key in installation.data_dir.glob("*.key")] == [0o600, 0o600]


@pytest.mark.skipif(os.geteuid() != 0, reason="only root has to run PostgreSQL as another user")
def test_it_falls_back_to_nobody_where_user_namespaces_are_not_allowed(tmp_path):
    tmp_path.chmod(0o700)
    (tmp_path / "unshare").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "unshare").chmod(0o755)
    with Installation(tmp_path, PATH=f"{tmp_path}:{os.environ['PATH']}") as installation:
        installation.sql("CREATE TABLE kept AS SELECT 7")
        assert (installation.data_dir / "database" / "cluster").stat().st_uid == NOBODY
        assert mode(tmp_path) == 0o700
        assert installation.processes() == []
    with Installation(tmp_path) as elsewhere:
        assert elsewhere.sql("TABLE kept") == "7"


def test_it_says_why_postgresql_does_not_start(tmp_path):
    with Installation(tmp_path) as installation:
        cluster = installation.data_dir / "database" / "cluster"
        cluster.mkdir(mode=0o700, parents=True)
        (cluster / "PG_VERSION").write_text("9\n")
        (cluster / "postgresql.conf").touch()
        result = installation.manage("worker", check=False)
        [line] = result.stderr.splitlines()
        assert "database files are incompatible" in line
        assert "postgres.log" in line
        assert installation.processes() == []


def test_it_refuses_a_socket_folder_that_leads_elsewhere(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path)
    with pytest.raises(ClusterError, match="not a folder of this user's own"):
        make_private_folder(tmp_path / "link")


@pytest.mark.django_db
def test_it_closes_the_connection_of_a_thread_that_ends():
    opened = []

    def work():
        connections["default"].ensure_connection()
        opened.append(connections["default"].connection)

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert opened[0].closed
