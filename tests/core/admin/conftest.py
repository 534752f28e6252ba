import pytest


@pytest.fixture(autouse=True)
def library_zone(settings):
    settings.TIME_ZONE = "America/New_York"
