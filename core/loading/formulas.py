"""Text that a spreadsheet would run gets an apostrophe in front, and loses it again on the way in."""

import re

# Text like '=1 gets a second apostrophe, or loading it again would take off its own.
RISKY = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def defuse(text: str) -> str:
    return f"'{text}" if RISKY.match(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and RISKY.match(text) else text
