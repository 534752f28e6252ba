from jinja2 import TemplateRuntimeError

LONGEST_VALUE = 1_000_000


class Unfit(TemplateRuntimeError):
    """A value that the file cannot take. It holds its voucher."""


class LayoutFault(Exception):
    """A mistake in the layout itself, or a limit that it has run into. No file can be made."""


def check_length(length: int) -> None:
    if length > LONGEST_VALUE:
        raise LayoutFault(f"one value would be longer than the limit of {LONGEST_VALUE:,} characters")


def quoted(value: object) -> str:
    text = str(value)
    return f"“{text[:60]}{'…' * (len(text) > 60)}”"
