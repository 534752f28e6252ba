"""The commands as an operator runs them."""

from zipfile import ZipFile

import psycopg

from tests.formats import dumps
from tests.support.installation import Installation
from tests.support.postgres15 import Postgres15

CONFIGURATIONS = "/batch-voucher/export-configurations"


def test_a_serving_installation_moves_to_postgresql_15_without_a_superuser(tmp_path):
    sample, backup = tmp_path / "sample.zip", tmp_path / "backup.zip"
    sample.write_bytes(dumps.packed(dumps.DUMPS[0]).getvalue())
    with Postgres15() as postgres, Installation(tmp_path / "old") as old:
        old.serve("--no-worker", "--workers", 1).stop()
        assert "The encryption key is needed: 2 of" in old.manage("restore", sample).stdout
        (old.data_dir / "encryption.key").write_text(dumps.KEY)

        old.serve("--no-worker", "--workers", 1)
        assert "Another Octavo process" in old.manage("restore", sample, "--overwrite", check=False).stderr
        old.manage("rotate_key")
        key = (old.data_dir / "encryption.key").read_text().partition(",")[0]
        before = everything(old.client(password=dumps.PASSWORD))
        assert sorted(login["password"] for login in before["logins"]) == ["outdated", "sample"]
        old.manage("backup", backup)
        assert backup.stat().st_mode & 0o777 == 0o600
        with ZipFile(backup) as zipped:
            assert not any(
                text.encode() in zipped.read(name) for name in zipped.namelist() for text in (key, "outdated")
            )

        with Installation(tmp_path / "new", OCTAVO_DATABASE_URL=_owned(postgres), OCTAVO_ENCRYPTION_KEY=key) as new:
            assert "key is needed" not in new.manage("restore", backup).stdout
            new.serve("--no-worker", "--workers", 1)
            assert everything(new.client(password=dumps.PASSWORD)) == before
            refused = new.manage("rotate_key", check=False, OCTAVO_ENCRYPTION_KEY=f"{dumps.KEY},{key}")
            assert "Another Octavo process" in refused.stderr


def everything(client):
    def get(path):
        return client.get(path, params={"limit": 1000, "query": "cql.allRecords=1 sortBy id"}).raise_for_status().json()

    with_server = [each for each in get(CONFIGURATIONS)["exportConfigs"] if "uploadURI" in each]
    return {
        "logins": [client.get(f"{CONFIGURATIONS}/{each['id']}/credentials").json() for each in with_server],
        "vouchers": get("/voucher/vouchers"),
        "notices": get("/scheduled-notice-storage/scheduled-notices"),
    }


def _owned(postgres):
    url = postgres.create_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE plain LOGIN PASSWORD 'plain'")
        connection.execute(f"ALTER DATABASE {url.rpartition('/')[2]} OWNER TO plain")
    return f"postgresql://plain:plain@{url.rpartition('@')[2]}"
