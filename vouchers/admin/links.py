"""Other records, as a page names them."""

from typing import Any

from django.utils.html import format_html

from core.admin.references import admin_url, unknown


def link(text: Any, url: str) -> str:
    return format_html('<a class="o-link" href="{}">{}</a>', url, text)


def link_to(record: Any, text: str = "") -> str:
    return link(text or record, admin_url(type(record), "change", record.pk))


def group_name(record: Any) -> str:
    """For a record whose references have been named, as those of lists and of open pages are."""
    return record.reference_names["batch_group_id"].get(str(record.batch_group_id)) or unknown(record.batch_group_id)
