"""A message's HTML inside a page of ours."""

import nh3
from django.utils.safestring import SafeString, mark_safe

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'none'"
LAYOUT = {"style", "class", "id", "dir", "lang", "align", "valign", "width", "height", "color", "bgcolor"}
LAYOUT |= {"border", "cellpadding", "cellspacing", "face", "size"}


def well_formed(html: str) -> SafeString:
    """Markup that closes all it opens, without scripts, frames or forms. What it may load is left to POLICY."""
    return mark_safe(
        nh3.clean(
            html,
            tags=nh3.ALLOWED_TAGS | {"style", "font", "address", "section", "tfoot"},
            clean_content_tags={"script", "title"},
            attributes=nh3.ALLOWED_ATTRIBUTES | {"*": LAYOUT},
            url_schemes={"data", "http", "https", "mailto"},
        )
    )
