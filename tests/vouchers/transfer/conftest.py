import pytest

from tests.support.file_servers import PROTOCOLS, file_server


@pytest.fixture(params=PROTOCOLS)
def server(request):
    with file_server(request.param) as running:
        yield running
