from datetime import UTC, datetime
from decimal import Decimal

import pytest

from vouchers.language import LayoutFault, Renderer, Source, compiled
from vouchers.starters import STARTERS, sample_vouchers

HEAD = {"id": "1", "batchGroup": "A/B", "created": "2031-03-10T09:15:00.000+00:00"}


def render(*bodies, counters=None, seconds=5, **first):
    """The sample vouchers, with changes to the first."""
    vouchers = sample_vouchers("2031-03-02T00:00:00.000+00:00")
    sources = [each if isinstance(each, Source) else Source(f"f{n}", each) for n, each in enumerate(bodies)]
    tables = {"accounts": {"6200-100": {"unit": "U1"}}}
    return Renderer(sources, {"us": "A&B"}, tables, counters or {}, seconds).render(
        HEAD, [vouchers[0] | first, vouchers[1]]
    )


def each(body):
    return f"{{% for v in batch.batchedVouchers %}}{body}\n{{% endfor %}}"


def first_line(body, **first):
    rendering = render(each(body), **first)
    return rendering.unfit.get(0) or rendering.files[0].text.split("\n")[0]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("v.amount", "1234.50"),
        ("v.amount|money(width=10)", "0001234.50"),
        ("(-v.amount)|money(width=10, mark='')", "-000123450"),
        ("v.amount|money(width=9, fill=' ', mark=',')", "  1234,50"),
        ("v.amount|money(trim=true)", "1234.5"),
        ("(v.amount * 0.19)|round(2)", "234.56"),
        ("'%.2f'|format(2.675)", "2.68"),
        ("'%-6s|%05d' % (v.voucherNumber, 7)", "1001  |00007"),
        ("'{:>6}{:08.2f}'.format(v.voucherNumber, v.amount)", "  100101234.50"),
        ("v.vendorName|ascii|pad(8, cut=true)|upper", "MULLER &"),
        ("v.vendorInvoiceNo|part('-', -1)", "2041"),
        ("v.vendorInvoiceNo|part('-', 3, '')", ""),
        ("v.invoiceDate|add_days(30)|date('%d.%m.%Y')", "01.04.2031"),
        ("v.invoiceDate.strftime('%y%m%d')", "310302"),
        ("v.invoiceDate", "2031-03-02T00:00:00.000+00:00"),
        ("v.invoiceTerms|default('N30')", "N30"),
        ("tables.accounts[v.batchedVoucherLines[0].externalAccountNumber].unit", "U1"),
        ("tables.accounts['x'].unit if 'x' in tables.accounts else constants.us", "A&B"),
        ("batch.batchedVouchers|selectattr('amount', 'gt', 0)|sum(attribute='amount')", "1234.50"),
        ("batch.batchedVouchers|groupby('type')|map('first')|join('+')", "Credit+Voucher"),
    ],
)
def test_what_it_can_say(expression, expected):
    assert first_line(f"{{{{ {expression} }}}}") == expected


@pytest.mark.parametrize(
    ("body", "name", "expected"),
    [
        ("{{ v.vendorName }}", "a\r\nb\tc\u2028d", "a b c d"),
        ("{{ v.vendorName|quote }},1", 'a,"b', '"a,""b",1'),
        ('"{{ v.vendorName }}";1', 'a;"b', '"a;""b";1'),
        ("{{ v.vendorName }};1", "a,b", "a,b;1"),
        ('{{ v.vendorName }}{{ "," if true }}{{ 1 ~ "," ~ 2 }}', "a", "a,1,2"),
        ("{{ [v.vendorName|quote, 1]|join(',') }}", "a,b", '"a,b",1'),
        ('<a b="{{ v.vendorName }}">{{ v.vendorName|e }}</a>', '<">', '<a b="&lt;&quot;&gt;">&lt;&quot;&gt;</a>'),
        ("{% macro m(x) %}<b>{{ x }}</b>{% endmacro %}{{ m(v.vendorName) }}", "&", "<b>&amp;</b>"),
        ("{% set b %}<b>{{ v.vendorName }}</b>{% endset %}{{ b }}", "&", "<b>&amp;</b>"),
        ("{{ v.vendorName|pad(15) }}.", "e\u0301", f"é{' ' * 14}."),
    ],
)
def test_text_stays_text(body, name, expected):
    assert first_line(body, vendorName=name) == expected


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("{{ v.vendorName }},1", "holds “,”"),
        ("{{ v.vendorName ~ ',' ~ 1 }}", "holds “,”"),
        ("{{ [v.vendorName, 1]|join(',') }}", "holds “,”"),
        ("{{ v.vendorName|pad(15) }}", "wider than its 15"),
        ("{{ v.vendorName.ljust(15) }}", "wider than its 15"),
        ("{{ '%-15s' % v.vendorName }}", "wider than its 15"),
        ("{{ '{:15}'.format(v.vendorName) }}", "wider than its 15"),
        ("{{ v.amount|money(width=6) }}", "wider than its 6"),
        (
            "{% for l in v.batchedVoucherLines %}{{ tables.accounts[l.externalAccountNumber].unit }}{% endfor %}",
            "“6200-300” is missing from the table accounts",
        ),
        ("{% if v.amount > 0 %}{{ v.invoiceTerms }}{% endif %}", "it has no invoiceTerms"),
        ("{% if v.amount > 0 %}{{ refuse('Too dear') }}{% endif %}", "Too dear"),
        (Source("f", each("{{ v.vendorName }}"), "ASCII"), "“ü” is not in ASCII"),
    ],
)
def test_what_does_not_fit_is_left_out_before_totals_and_counters(body, reason):
    trailer = "{{ batch.totalRecords }} {{ batch.batchedVouchers|sum(attribute='amount') }} " + each(
        "{{ counter('n', v) }}"
    )
    rendering = render(body if isinstance(body, Source) else each(body), Source("trailer", trailer), counters={"n": 7})
    assert (list(rendering.unfit), reason in rendering.unfit[0]) == ([0], True), rendering.unfit
    assert (rendering.files[1].text, rendering.counters) == ("1 -40.05 8\n", {"n": 8})


def test_a_later_file_sees_the_earlier_ones_and_the_same_numbers():
    data = Source("{{ batch.batchGroup }}{{ counter('f', start=40) }}", each("é{{ counter('v', v) }}"), "UTF-8", "CRLF")
    control = "{{ files[0].name }} {{ files[0].size }} {{ files[0].lines }} {{ counter('f') }} " + each(
        "{{ counter('v', v) }}"
    )
    files = render(data, control).files
    assert (files[0].content, files[1].text) == ("é1\r\né2\r\n".encode(), "A_B40 10 2 40 1\n2\n")


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("\n" + each("{{ v.vendorNme }}"), "file 1, line 2.*vendorNme"),
        ("{{ constants.us|pad(1) }}", "wider"),
        ("{{ batch.__class__.__mro__ }}", "unsafe"),
        ("{{ '{0.__class__}'.format(batch) }}", "own arguments"),
        ("{{ 'a' * 10**9 }}|{{ 1 }}", "line 1"),
        ("{{ 'a' * 1000000000 }}", "limit"),
        ("{{ 'a'|pad(3000000) }}", "limit"),
        ("{% set n = namespace(s='aa') %}{% for i in range(99) %}{% set n.s = n.s ~ n.s %}{% endfor %}", "limit"),
        ("{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}", "took longer"),
        ("{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}", "recursion"),
    ],
)
def test_a_mistake_or_a_limit_is_the_layouts_fault(body, fault):
    with pytest.raises(LayoutFault, match=fault):
        render(body, seconds=0.5)


@pytest.mark.parametrize("source", ["\n{% for %}", "\n{{ a|safe }}", "\n{{ a|_ready }}", "\n{% include 'x' %}"])
def test_what_cannot_be_compiled_is_named_with_its_line(source):
    with pytest.raises(LayoutFault, match="line 2"):
        compiled(source)


def test_the_starters():
    def made(name):
        files = [Source(f["name"], f["body"], f.get("encoding", "UTF-8")) for f in STARTERS[name]["files"]]
        vouchers = sample_vouchers(datetime(2031, 3, 2, tzinfo=UTC).isoformat())
        return Renderer(files, STARTERS[name].get("constants", {}), {}, {}, 5).render(HEAD, vouchers).files

    [table], [fixed], (data, control) = map(made, STARTERS)
    assert (
        table.text.split("\n")[1] == '1001,"V4100","Müller & Sons, Ltd","INV-2041",2031-03-02,"6200-100",1200.00,"USD"'
    )
    assert list(map(len, fixed.text.split("\n"))) == [99, 59, 59, 99, 59, 30, 0]
    assert fixed.text.endswith("T20310310000002000000001194.45\n")
    assert control.text == f"data-00001.txt|{len(data.content)}|3|{Decimal('1194.45')}\n"
