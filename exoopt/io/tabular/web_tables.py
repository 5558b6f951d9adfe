"""Tables in HTML, which many portals save under a name that ends in .xls."""

from __future__ import annotations

import re
from html.parser import HTMLParser

_WIDEST_CELL = 1000


def is_web_page(text: str) -> bool:
    return text.lstrip().startswith("<") and re.search(r"<table\b", text[:1_000_000], re.IGNORECASE) is not None


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._open: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self._open = None
        elif tag in ("td", "th") and self.rows:
            span, self._open = dict(attrs).get("colspan") or "", len(self.rows[-1])
            self.rows[-1] += [""] * (min(max(int(span), 1), _WIDEST_CELL) if span[:9].isdecimal() else 1)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self.rows[-1][self._open] += data


def web_rows(text: str) -> list[list[str]]:
    """The rows of all the page's tables."""
    parser = _Rows()
    parser.feed(text)
    return [[" ".join(cell.split()) for cell in row] for row in parser.rows]
