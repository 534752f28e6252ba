"""Between HTML and plain text."""

import re
from html import escape
from html.parser import HTMLParser

PARAGRAPHS = {"p", "h1", "h2", "h3", "h4", "h5", "h6", "ul", "ol", "dl", "table", "blockquote", "pre", "hr"}
LINES = {"div", "li", "tr", "dt", "dd", "address", "section", "header", "footer", "center", "caption"}
UNSEEN = {"script", "style", "title"}
BLANKS = re.compile(r"[ \t\r\n\f]+")


def to_html(text: str) -> str:
    return f'<div style="white-space: pre-wrap">{"<br>".join(escape(text).splitlines())}</div>'


def from_html(html: str) -> str:
    reader = _Reader()
    reader.feed(html)
    reader.close()
    reader.end_line()
    return re.sub(r"\n{3,}", "\n\n", "\n".join(reader.lines)).strip()


class _Reader(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.words: list[str] = []
        self.link, self.label = "", ""
        self.unseen = self.preformatted = False

    def end_line(self, *, even_empty: bool = False) -> None:
        line = "".join(self.words)
        line = line.rstrip() if self.preformatted else BLANKS.sub(" ", line).strip()
        if line or even_empty:
            self.lines.append(line)
        self.words = []

    def parse_marked_section(self, i: int, report: bool = True) -> int:
        # As a browser does. Older Pythons raise on a section that they do not know.
        return self.parse_bogus_comment(i)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._edge(tag, opening=True)
        if tag == "br":
            self.end_line(even_empty=True)
        elif tag == "a":
            self.link, self.label = dict(attrs).get("href") or "", ""
        elif tag == "img":
            self.handle_data(dict(attrs).get("alt") or "")
        elif tag in ("li", "td", "th"):
            self.words.append("- " if tag == "li" else " ")

    def handle_endtag(self, tag: str) -> None:
        self._edge(tag, opening=False)
        if tag == "a":
            target = self.link.removeprefix("mailto:")
            if self.link.startswith(("http", "mailto:")) and self.label.strip() and target not in self.label:
                self.words.append(f" ({target})")
            self.link = ""

    def handle_data(self, data: str) -> None:
        if not self.unseen:
            self.words.append(data)
            if self.link:
                self.label += data

    def _edge(self, tag: str, *, opening: bool) -> None:
        if tag in LINES or tag in PARAGRAPHS:
            self.end_line()
        if tag in PARAGRAPHS:
            self.lines.append("")
        if tag in UNSEEN:
            self.unseen = opening
        elif tag == "pre":
            self.preformatted = opening
