import io
from decimal import Decimal

import pytest
from barcode.charsets import code128
from hypothesis import example, given
from hypothesis import strategies as st
from PIL import Image

from config import environment
from notices.models import Address, Recipient, Template
from notices.rendering import BadTemplate, barcodes, lists_fees, render

ADA = Recipient(first_name="Ada", last_name="O'Hara", barcode="2900")
MOMENT = "2019-06-18T02:04:33.205Z"


def template(body, header="Subject", output="text/html", language="en", resolver="mustache", **more):
    wordings = {language: {"header": header, "body": body, **more}}
    return Template(template_resolver=resolver, output_formats=[output], localized_templates=wordings)


def html(body, *tokens):
    return render(template(f"[{body}]"), ADA, list(tokens), "Email").html[1:-1]


def test_it_offers_the_first_notice_at_the_top_and_all_in_both_loops():
    body = (
        "{{item.title}}:{{#loans}}{{item.title}}{{/loans}}:{{#feeCharges}}{{item.title}}{{user.barcode}}{{/feeCharges}}"
    )
    assert html(body, {"item": {"title": "A"}}, {"item": {"title": "B"}}) == "A:AB:A2900B2900"


def test_it_never_fills_a_gap_in_a_loop_from_the_first_entry():
    body = "{{#loans}}({{item.title}}{{#item}}{{title}}{{/item}}{{^loan}}-{{/loan}}){{/loans}}"
    first = {"item": {"title": "A"}, "loan": {"x": 1}}
    assert html(body, first, {"item": {"title": None}}, {"request": {}}) == "(AA)(-)(-)"


@pytest.mark.parametrize("tag", ["{{item.title}}", "{{{item.title}}}", "{{&item.title}}"])
def test_it_keeps_a_value_as_text(tag):
    title = '<b a="1"> & {{user.barcode}}'
    message = render(template(tag, tag), ADA, [{"item": {"title": title}}], "Email")
    assert message.html == "&lt;b a=&quot;1&quot;&gt; &amp; {{user.barcode}}"
    assert message.subject == message.text == title


def test_it_keeps_a_subject_on_one_line():
    message = render(template("x", "{{item.title}}"), ADA, [{"item": {"title": "A\r\nBcc: b\u2028c\x85d"}}], "Email")
    assert message.subject == "A Bcc: b c d"


@pytest.mark.parametrize("name", ["user.recipient.pk", "user.__class__", "item.title.upper", "item.keys", "user", "."])
def test_it_reaches_no_python_attribute(name):
    assert html("{{" + name + "}}", {"item": {"title": "a"}}) == ""


def test_it_names_the_patron_and_the_primary_address():
    body = "{{user.preferredFirstName}} {{user.personal.lastName}}, {{user.primaryCity}}, {{user.primaryCountry}}"
    addresses = [
        Address(address_line1="1", city="Leeds"),
        Address(address_line1="2", city="Bonn", country_id="DE", primary_address=True),
    ]
    assert render(template(body), ADA, [{}], "Print", addresses=addresses).text == "Ada O'Hara, Bonn, Germany"


@pytest.mark.parametrize(
    ("locale", "token", "value", "shown"),
    [
        ("en-US", "dueDate", MOMENT, "6/17/19"),
        ("en-US", "dueDateTime", MOMENT, "6/17/19, 10:04\u202fPM"),
        ("en-US", "dueDetailedDateTime", MOMENT, "June 17, 2019 at 10:04\u202fPM"),
        ("de-DE", "dueDateTime", MOMENT, "17.06.19, 22:04"),
        ("en-US", "dueDate", "2019-06-18", "6/18/19"),
        ("en-US", "dueDateTime", "2019-06-18", "6/18/19"),
        ("en-US", "dueDate", "end of term", "end of term"),
        ("en-US", "dueDate", "2019-02-31", "2019-02-31"),
        ("en-US", "dueDate", "0001-01-01T00:00:00Z", "0001-01-01T00:00:00Z"),
    ],
)
def test_it_writes_dates_in_the_librarys_zone_and_locale(settings, locale, token, value, shown):
    settings.TIME_ZONE, settings.LOCALE = "America/New_York", locale
    assert html("{{loan." + token + "}}", {"loan": {"dueDate": value}}) == shown


@pytest.mark.parametrize(("amount", "shown"), [(0, "0.00"), (2.5, "2.50"), (Decimal("1.005"), "1.01"), ("3", "3")])
def test_it_gives_a_numeric_amount_two_decimals(amount, shown):
    assert html("{{feeCharge.remainingAmount}}", {"feeCharge": {"remainingAmount": amount}}) == shown


def test_it_makes_one_image_for_each_barcode_and_text_where_it_cannot():
    tokens = [{"item": {"barcode": code}} for code in ("123", "123", 'a"b', "é<")]
    message = render(template("{{#loans}}{{item.barcodeImage}} {{/loans}}"), ADA, tokens, "Email")
    assert list(message.images) == ["barcode_123", "barcode-612262"]
    assert message.html.endswith('<img src="cid:barcode-612262" alt="a&quot;b"> é&lt; ')
    assert message.text == '123 123 a"b é<'


def scan(png):
    image = Image.open(io.BytesIO(png))
    bars = "".join("0" if image.getpixel((x, 0)) else "1" for x in range(0, image.width, barcodes.MODULE)).strip("0")
    start, *codes, check = (code128.CODES.index(bars[at : at + 11]) for at in range(0, len(bars) - 13, 11))
    assert check == (start + sum(place * code for place, code in enumerate(codes, 1))) % 103
    digits, text = start == 105, ""
    for code in codes:
        if code == (100 if digits else 99):
            digits = not digits
        else:
            text += f"{code:02}" if digits else chr(code + 32)
    return text


@given(st.text("0123456789", min_size=1, max_size=16) | st.text("0199aZ -~", min_size=1, max_size=16))
@example("9912345678")
def test_a_barcode_scans_as_its_value(value):
    assert scan(barcodes.png(value)) == value


def test_it_makes_html_of_a_plain_template():
    message = render(template("{{user.lastName}} <3\r\nBye", output="text/plain"), ADA, [{}], "Email")
    assert message.text == "O'Hara <3\r\nBye"
    assert "O&#x27;Hara &lt;3<br>Bye" in message.html


def test_it_makes_text_of_an_html_template():
    body = '<style>p{}</style><![x]><p>Hi\n you<br>there</p><ul><li>A<li><a href="https://example.org">B</a></ul>'
    assert render(template(body), ADA, [{}], "SMS").text == "Hi you\nthere\n\n- A\n- B (https://example.org)"


def test_it_prefers_english_then_the_librarys_language_then_the_only_one(settings):
    def chosen(*languages):
        wording = template("")
        wording.localized_templates = {language: {"header": "h", "body": language} for language in languages}
        return render(wording, ADA, [{}], "Email").text

    settings.LOCALE = "de-DE"
    assert [chosen("de", "en"), chosen("fr", "de"), chosen("fr")] == ["en", "de", "fr"]
    with pytest.raises(BadTemplate, match="no wording"):
        chosen("fr", "it")


def test_it_follows_comments_and_a_change_of_delimiters():
    assert html("{{! a {{ note }}{{=<% %>=}}{{<%user.barcode%>") == "{{2900"


BAD = {
    "open section": (template("{{#loans}}"), "pair up"),
    "stray end": (template("{{/loans}}"), "pair up"),
    "open tag": (template("Dear {{user.firstName"), "broken tag"),
    "half a tag": (template("{{a} {{b}}"), "broken tag"),
    "half a triple": (template("{{{a}} b"), "broken tag"),
    "one delimiter": (template("{{=|=}}"), "broken tag"),
    "partial": (template("{{#nothing}}{{> settings}}{{/nothing}}"), "partial"),
    "resolver": (template("x", resolver="velocity"), "resolver"),
    "deep": (template("{{#a}}" * 2000 + "{{/a}}" * 2000), "deep"),
    "long output": (template("{{#loans}}" * 12 + "x" * 9000 + "{{/loans}}" * 12), "too long"),
    "idle loops": (template("{{#loans}}" * 19 + "{{/loans}}" * 19), "too long"),
    "nothing said": (template("<p>{{nothing}}</p>"), "empty message"),
    "attachment": (template("x", attachments=[{"data": "?"}]), "base64"),
    "attachment type": (template("x", attachments=[{"data": "", "contentType": "a/b\nX: y"}]), "contentType"),
}


@pytest.mark.parametrize(("bad", "reason"), BAD.values(), ids=BAD)
def test_it_says_what_is_wrong_with_a_template(bad, reason):
    with pytest.raises(BadTemplate, match=reason):
        render(bad, ADA, [{"item": {}}] * 5, "Email")


@given(st.lists(st.sampled_from(["{{", "}}", "{", "}", *"#/^=!&>. \n<", "loans", "user", "<![", "&#"])).map("".join))
def test_any_text_renders_or_is_refused_with_a_reason(body):
    try:
        assert render(template(body), ADA, [{"item": {}}], "Email").text
    except BadTemplate as fault:
        assert "template" in str(fault)


def test_it_tells_whether_a_template_lists_fees():
    assert lists_fees(template("{{#user}}{{# feeCharges }}x{{/ feeCharges }}{{/user}}"))
    others = ["{{feeCharge.amount}}", "{{#feeCharges}}", "{{^feeCharges}}x{{/feeCharges}}", "{{! #feeCharges}}"]
    assert not any(map(lists_fees, [None, *map(template, others)]))


def test_it_takes_only_a_known_locale():
    assert environment.locale("de_de") == "de-DE"
    with pytest.raises(ValueError, match="must be a locale"):
        environment.locale("xx-YY")
