"""Checks against FOLIO's own schemas and samples, which are kept in `shared` beside the checkout."""

from pathlib import Path

import pytest

from tests.vouchers.conftest import Office

SHARED = Path(__file__).resolve().parents[3] / "shared"


@pytest.fixture
def office(api):
    return Office(api)


@pytest.fixture(scope="session")
def folio_vouchers():
    if not (folder := SHARED / "data/vouchers").is_dir():
        pytest.skip("FOLIO's voucher schemas and samples are not in ../shared/data/vouchers")
    return folder
