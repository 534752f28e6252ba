"""Layouts for the three worked cases. Each follows one library's agreement, and is no vendor's standard."""

ORAFIN = """\
{% for v in batch.batchedVouchers -%}
{% set key = ("LIB" ~ v.folioInvoiceNo)|pad(13) -%}
{{ key }}HD{{ v.accountingCode|pad(21) }}{{ (v.vendorInvoiceNo ~ " " ~ v.folioInvoiceNo)|pad(40) }}
{{- v.invoiceDate|date("%Y%m%d") }}{{ v.amount|money(width=15) }}{{ ("CR" if v.amount < 0 else "DR")|pad(32) }}
{{- "N30"|pad(15) }}{{ "Y" if (v.invoiceTerms|default("")|upper).startswith("WILLCALL") else " " }}
{% for line in v.batchedVoucherLines -%}
{{ key }}DR{{ line.amount|money(width=15) }}{{ "TAX_EXEMPT"|pad(20) }}
{{- line.externalAccountNumber }}-{{ "53245"|pad(51) }}
{% endfor -%}
{% endfor %}
LIB9999999999TR{{ batch.created|date("%Y%m%d") }}{{ batch.totalRecords }}
{{- batch.batchedVouchers|sum(attribute="amount")|money(width=15) }}"""

_CONTROL_ROW = """\
"$$$","LibraryFolio",{{ batch.created|date("%Y%m%d") }},"FOLIO UPLOAD FOR KIND","Y","AP",
{{- rows|length|pad(5, "left", "0") }},{{ rows|sum(attribute="amount")|abs|money(width=10) }},"{{ constants.operator }}"
{% for v in batch.batchedVouchers -%}
{% set number, day = v.vendorInvoiceNo.removeprefix("MH"), v.invoiceDate|date("%Y%m%d") -%}
"""
INVOICES = (
    """{% set rows = batch.batchedVouchers %}"""
    + _CONTROL_ROW.replace("KIND", "APCINVOICE")
    + """\
{% set suffix = v.accountingCode|part("_", -1) if "_" in v.accountingCode else "" -%}
"10"," {{ v.accountingCode|part("_", 1) }}",,"{{ number|pad(15) }}",,,,"LBR","10",,"{{ "C" if v.amount < 0 }}",,,
{{- day }},,,,,,,"{{ number|pad(14) }}{{ day }}",,{{ v.amount|money }},,,,,,,,,,,,"
{{- suffix[1] if suffix|length == 2 and suffix.isdigit() else "  " }}"
{% endfor -%}
"""
)
DISTRIBUTIONS = (
    """\
{% set rows = batch.batchedVouchers|sum(attribute="batchedVoucherLines", start=[]) -%}
"""
    + _CONTROL_ROW.replace("KIND", "APCDISTRIB")
    + """\
{% set earlier = batch.batchedVouchers[:loop.index0]|selectattr("vendorInvoiceNo", "eq", v.vendorInvoiceNo) -%}
{% set before = earlier|map(attribute="batchedVoucherLines")|map("length")|sum -%}
{% for line in v.batchedVoucherLines -%}
{% set account = line.externalAccountNumber -%}
"10"," {{ v.accountingCode|part("_", 1) }}",,"{{ number|pad(14) }}",,{{ before + loop.index }},{{ line.amount|money }},,
{{- "" }}"10",,"{{ account|part("-", 2) }}","{{ account|part("-", 3) }}","{{ (account|part("-", 4))[-2:] }}",,,,"
{{- number|pad(15) }}{{ day }}",,"{{ account|part("-", 5, "      ") }}"
{% endfor -%}
{% endfor -%}
"""
)

JAGGAER = """\
{% macro price(amount) %}<Money currency="USD">{{ amount|money(trim=true) }}</Money>{% endmacro -%}
<?xml version="1.0"?>
<BuyerInvoiceOcrMessage version="1.0">
<Header><MessageId>{{ batch.id }}</MessageId><Timestamp>{{ (batch.end|date("folio"))[:-5] }}</Timestamp>
<Authentication><Identity>{{ constants.identity }}</Identity><SharedSecret>{{ constants.secret }}</SharedSecret>
</Authentication></Header>
{% for v in batch.batchedVouchers %}
{% set code, account_no = v.accountingCode, v.accountNo|default("") %}
{% if not account_no %}{% set supplier, address = code, "" %}
{% elif account_no == code %}{% set supplier, address = code|part("(", 1)|trim, code|part("(", 2, "")|trim(")") %}
{% elif "(" not in code %}{% set supplier, address = account_no, code %}
{% else %}{{ refuse("its account number and its accounting code disagree") }}{% endif %}
<BuyerInvoiceOcr><BuyerInvoiceHeader>
<SupplierInvoiceNumber>{{ v.vendorInvoiceNo }}</SupplierInvoiceNumber><InvoiceType>Invoice</InvoiceType>
<BillTo><Address><AddressCode>{{ address }}</AddressCode></Address></BillTo>
<InvoiceDate>{{ v.invoiceDate|date }}</InvoiceDate><UserName><UserID>90000001</UserID></UserName>
<GrandTotal>{{ price(v.amount) }}</GrandTotal><Supplier><SupplierNumber>{{ supplier }}</SupplierNumber></Supplier>
<OCRImages><OCRImage id="123" type="URL"><OCRImageURL>www.example.org</OCRImageURL><OCRImageName>123</OCRImageName>
</OCRImage></OCRImages></BuyerInvoiceHeader>
{% for line in v.batchedVoucherLines %}
{% set speedtype, account = line.externalAccountNumber.split("-", 1) %}{% set row = tables.speedtypes[speedtype] %}
<BuyerInvoiceLine lineNumber="{{ loop.index|pad(3, 'left', '0') }}">
<Quantity>1</Quantity><UnitPrice>{{ price(line.amount) }}</UnitPrice>
<SplittableFieldSetGroup><SplittableFieldIndexSet distributiontype="PercentOfPrice" context="Line">
<SplittableFieldIndex distributionvalue="100" splitindex="0">
{% for name, value in [("Campus", "CAMP1"), ("Speedtype", speedtype ~ "-A"), ("Fund", row.Fund ~ "-A"),
    ("Account", account ~ "-A"), ("Program", "D13-A"), ("Department", row.depID ~ "-A"), ("classLink", "none-A"),
    ("Class", "none"), ("Project", "none"), ("Activity Id", "none")] %}
<CustomFieldValue name="{{ name }}"><Value>{{ value }}</Value></CustomFieldValue>
{% endfor %}
</SplittableFieldIndex></SplittableFieldIndexSet></SplittableFieldSetGroup></BuyerInvoiceLine>
{% endfor %}
</BuyerInvoiceOcr>
{% endfor %}
</BuyerInvoiceOcrMessage>
"""
