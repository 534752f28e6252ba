import json as plain_json
from xml.etree import ElementTree

import jsonschema
import pytest
import referencing
import xmlschema
from referencing.jsonschema import DRAFT4

from core.values import json
from tests.support import vouchers as wire
from tests.support.file_servers import file_server
from tests.support.installation import Installation, wait_until


@pytest.fixture(scope="module")
def xml_schema(folio_vouchers):
    return xmlschema.XMLSchema(str(folio_vouchers / "mod-invoice/schemas/batch_voucher.xsd"), allow="local")


@pytest.fixture(scope="module")
def json_schema(folio_vouchers):
    """Its registry holds the files on disk and cannot fetch any other."""
    files = {path.as_uri(): plain_json.loads(path.read_bytes()) for path in folio_vouchers.glob("**/schemas/*.json")}
    registry = referencing.Registry().with_resources((uri, DRAFT4.create_resource(files[uri])) for uri in files)
    root = folio_vouchers / "acq-models/mod-invoice-storage/schemas/batch_voucher.json"
    return jsonschema.Draft4Validator({"$ref": root.as_uri()}, registry=registry)


@pytest.fixture(scope="module")
def http(folio_vouchers, tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("octavo")) as octavo:
        octavo.serve("--workers", 1)
        yield octavo.client()


@pytest.mark.parametrize("protocol", ["FTP", "SFTP"])
@pytest.mark.parametrize("extension", ["xml", "json"])
def test_posted_vouchers_arrive_as_a_file_that_folios_schema_accepts(
    http, xml_schema, json_schema, protocol, extension
):
    def post(path, record):
        return http.post(path, content=json.dumps(record)).raise_for_status().json()

    group = post(wire.GROUPS, {"name": "Maps & Prints"})["id"]
    tax = {"description": "Tax", "type": "Percentage", "value": 19, "exportToAccounting": True}
    for voucher in [
        wire.voucher(group, 1),
        wire.voucher(group, 2, **wire.DETAILS, disbursementAmount=0),
        wire.voucher(group, 3, type="Credit", amount="-1e-2", vendorName="Bell\x07 <&>", adjustments=[tax]),
    ]:
        voucher["vendorInvoiceNo"] = voucher["id"]  # or it is the twin of an earlier test's
        post(wire.LINES, wire.line(post(wire.VOUCHERS, voucher), amount=voucher["amount"]))
    with file_server(protocol) as server:
        settings = {"batchGroupId": group, "format": f"Application/{extension}", "uploadURI": f"{server.uri}/in"}
        configuration = post(wire.CONFIGURATIONS, settings)["id"]
        login = {"exportConfigId": configuration, "username": server.username, "password": server.password}
        post(f"{wire.CONFIGURATIONS}/{configuration}/credentials", login)
        url = f"{wire.EXPORTS}/{post(wire.EXPORTS, wire.MARCH | {'batchGroupId': group})['id']}"
        wait_until(lambda: http.get(url).json()["status"] in ("Uploaded", "Error"))
        [file] = (server.folder / "in").iterdir()
        assert file.name == http.get(url).json()["message"]
        content = file.read_bytes()
    if extension == "xml":
        xml_schema.validate(root := ElementTree.fromstring(content))
        numbers = [element.text for element in root.iter("voucherNumber")]
    else:
        json_schema.validate(batch := plain_json.loads(content))
        numbers = [voucher["voucherNumber"] for voucher in batch["batchedVouchers"]]
    assert numbers == ["1", "2", "3"]


def test_the_json_schema_is_followed_down_to_a_fund_distribution(json_schema):
    batch = plain_json.loads(json.dumps(wire.batch()))
    assert json_schema.is_valid(batch)
    batch["batchedVouchers"][0]["adjustments"][0]["fundDistributions"][0]["fundId"] = "12"
    assert not json_schema.is_valid(batch)


@pytest.mark.parametrize(
    "samples",
    [
        {
            wire.GROUPS: "acq-models/mod-invoice-storage/examples/batch_group.sample",
            wire.VOUCHERS: "acq-models/mod-invoice-storage/examples/voucher.sample",
            wire.LINES: "acq-models/mod-invoice-storage/examples/voucher_line.sample",
        },
        {
            wire.GROUPS: "mod-invoice-storage/data/batch-groups/test-batch-group.json",
            wire.VOUCHERS: "mod-invoice-storage/mockdata/vouchers/test_voucher.json",
            wire.LINES: "mod-invoice-storage/mockdata/voucher-lines/test_voucher_line.json",
        },
    ],
)
def test_it_accepts_folios_sample_group_voucher_and_line(folio_vouchers, api, samples):
    for path, file in samples.items():
        sample = json.loads((folio_vouchers / file).read_bytes())
        created = api.create(path, sample)
        kept = {name: value for name, value in sample.items() if name != "metadata" and not name.endswith("Date")}
        assert {name: created[name] for name in kept} == kept


@pytest.mark.parametrize(
    "file",
    [
        "mod-invoice-storage/mockdata/batch-vouchers/test-batch-voucher.json",
        "mod-invoice/mockdata/batchVouchers/35657479-83b9-4760-9c39-b58dcd02ee14.json",
    ],
)
def test_it_accepts_folios_sample_batch_voucher_and_renders_it_validly(
    folio_vouchers, api, xml_schema, json_schema, file
):
    url = f"{wire.BATCHES}/{api.create(wire.STORED_BATCHES, (folio_vouchers / file).read_bytes())['id']}"
    xml_schema.validate(ElementTree.fromstring(api.get(url, {"format": "xml"}).getvalue()))
    json_schema.validate(plain_json.loads(api.get(url).getvalue()))
