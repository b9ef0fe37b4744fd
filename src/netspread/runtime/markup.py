"""HTML in which every plain string is escaped, so that users' text stays text."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import Any

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[-−+]?(\d[\d,.e+\-%]*( ± \S+)?|inf|nan)|–")


class Html(str):
    """Finished markup. Any other string is text."""


def joined(*parts: Any) -> Html:
    return Html("".join(part if isinstance(part, Html) else _escaped(part) for part in parts))


def tag(name: str, /, *content: Any, **attributes: Any) -> Html:
    """An element; write ``class_`` for ``class``.

    >>> print(tag("p", "a < b", tag("br"), class_="note"))
    <p class="note">a &lt; b<br></p>
    """
    given = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"'
        for key, value in attributes.items()
        if value
    )
    closing = "" if name in ("br", "img", "meta") else f"</{name}>"
    return Html(f"<{name}{given}>{joined(*content)}{closing}")


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Html:
    """With a header, columns of numbers are set to the right."""
    body = list(rows)

    def line(kind: str, cells: Sequence[Any]) -> Html:
        return tag("tr", *(tag(kind, c, style=s) for c, s in zip(cells, styles, strict=True)))

    styles = [
        "text-align:right"
        if header and all(_NUMBER.fullmatch(str(cell)) for cell in column)
        else "text-align:left"
        for column in zip(*body, strict=True)
    ]
    head = tag("thead", line("th", header)) if header and body else ""
    return tag("table", head, tag("tbody", *(line("td", row) for row in body)))


def shortened(value: Any, most: int = 200) -> str:
    text = str(value)
    return text if len(text) <= most else text[: most - 1] + "…"


def printable(value: Any) -> str:
    """Control characters are spelt out: some cannot be encoded, and others reorder a line."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(value))


def _escaped(value: Any) -> str:
    return html.escape(printable(value))
