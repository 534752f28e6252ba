"""Text that a spreadsheet would run gets an apostrophe in front, and loses it again on the way in."""

import re

# Apostrophes count too, so that text which begins with one comes back unchanged.
RISKY = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")


def defuse(text: str) -> str:
    return f"'{text}" if RISKY.match(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and RISKY.match(text) else text
