"""Other records, as a page names them."""

from typing import Any

from django.utils.html import format_html

from core.admin.references import admin_url


def link(text: Any, url: str) -> str:
    return format_html('<a class="o-link" href="{}">{}</a>', url, text)


def link_to(record: Any, text: str = "") -> str:
    return link(text or record, admin_url(type(record), "change", record.pk))
