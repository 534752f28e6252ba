import pytest

from tests.faults.clients import database
from tests.support.installation import Installation


@pytest.fixture(scope="package")
def installation(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("faults")) as installation:
        installation.server = installation.serve("--no-worker", "--workers", 1)
        yield installation


@pytest.fixture(scope="package")
def client(installation):
    return installation.client()


@pytest.fixture
def sql(installation):
    """Runs a statement on a new connection, since the tests break the old ones. Returns the first value."""

    def run(statement, *parameters):
        with database(installation) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.description and (cursor.fetchone() or [None])[0]

    return run
