import json

from tests.support.vouchers import EXPORTS


def test_it_uploads_the_file_under_its_final_name_only(office, upload_server):
    office.configure(upload_server, uploadDirectory="/in/library")
    office.voucher(
        "7", adjustments=[{"description": "Tax", "type": "Percentage", "value": 2, "exportToAccounting": True}]
    )
    export = office.export()
    [file] = (upload_server.folder / "in/library").iterdir()
    assert (export["status"], export["message"]) == ("Uploaded", file.name)
    assert file.name == f"bv_{export['batchVoucherId'][-12:]}_Main Library_2031-03-01_2031-03-31.json"
    assert [voucher["voucherNumber"] for voucher in json.loads(file.read_text())["batchedVouchers"]] == ["7"]
    assert office.api.post(f"{EXPORTS}/{export['id']}/upload").status_code == 422
