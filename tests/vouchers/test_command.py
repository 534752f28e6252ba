import io

import pytest
from django.core.management import CommandError, call_command

from tests.support.file_servers import file_server
from tests.support.vouchers import EXPORTS, VOUCHERS
from tests.vouchers.conftest import Office


def export_vouchers(*arguments):
    output = io.StringIO()
    call_command("export_vouchers", *arguments, stdout=output)
    return output.getvalue().splitlines()


def test_a_dry_run_lists_what_would_go_and_changes_nothing(api, office):
    office.voucher("1")
    office.voucher("2", type="Credit", amount=5)
    office.voucher("3", lines=[])
    before = api.find(VOUCHERS)
    assert export_vouchers("main library", "--dry-run", "--from", "2031-03-01", "--to", "2031-03-31") == [
        "Main Library, 2031-03-01 to 2031-03-31: 2 to go, 1 held.",
        "  held  3: It has no lines",
        "  goes  1: 25.50 USD, Voucher, Quayside Books",
        "  goes  2: 5 USD, Credit, Quayside Books",
        "Total: 20.50 USD",
        "Dry run: nothing was exported.",
    ]
    assert (api.find(VOUCHERS), api.find(EXPORTS)) == (before, [])


def test_it_uploads_everything_that_waits_without_a_worker_and_only_once(office):
    office.voucher(voucherDate="2020-01-05")
    with file_server("FTP") as server:
        office.configure(server)
        said = export_vouchers(office.group)
        assert export_vouchers(office.group)[-1] == "Generated: Nothing to send"
        office.work()
        [file] = server.folder.iterdir()
    assert said[-1] == f"Uploaded: {file.name}"


def test_it_starts_at_the_export_from_date_once_there_is_one(office):
    office.voucher(voucherDate="2020-01-05")
    office.configure(enableScheduledExport=True)
    assert export_vouchers(office.group)[-1] == "Generated: Nothing to send"


def test_it_takes_whole_local_days(api, downloads, settings):
    settings.TIME_ZONE = "America/New_York"  # where 9 March 2031 has 23 hours
    for number, moment in enumerate(["09T04:59:59.999", "09T05:00:00", "10T03:59:59.999", "10T04:00:00"]):
        downloads.voucher(number, voucherDate=f"2031-03-{moment}Z")
    export_vouchers(downloads.group, "--from", "2031-03-09", "--to", "2031-03-09")
    assert downloads.numbers(*api.find(EXPORTS)) == ["1", "2"]


def test_it_fails_with_the_cause(office):
    office.voucher(voucherDate="2020-01-05")
    with pytest.raises(CommandError, match="failed: Batch export configuration was not found"):
        export_vouchers(office.group)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Nowhere"], "(?s)No batch group is called 'Nowhere'.*FOLIO"),
        (["Main Library"], "Several groups"),
        (["FOLIO", "--from", "2031-03-02", "--to", "2031-03-01"], "--from is after --to"),
        (["FOLIO", "--to", "9999-12-31"], "--to"),
        (["FOLIO", "--from", "March"], "--from"),
    ],
)
def test_it_refuses_what_is_unclear(api, office, arguments, message):
    Office(api)
    with pytest.raises(CommandError, match=message):
        export_vouchers(*arguments)
    assert api.find(EXPORTS) == []
