"""Reading the HTML that netspread writes."""

from collections import defaultdict
from html.parser import HTMLParser

# A label that would show as something else if it were taken for markup.
MARKUP = "<b>R&D</b> <img src=x> 'a' \"b\" $1$"


class Page(HTMLParser):
    """Its `text`, that of its `sections` by id, its `tags`, `links` and table `rows`."""

    def __init__(self, markup):
        super().__init__()
        self.text, self.sections = "", defaultdict(str)
        self.tags, self.links, self.rows = set(), [], []
        self._section, self._in_cell = None, False
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        self.links += [attributes[key] for key in ("src", "href") if key in attributes]
        if tag == "section":
            self._section = attributes["id"]
        elif tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        self.sections[self._section] += data
        if self._in_cell:
            self.rows[-1][-1] += data

    def row(self, first):
        return next(row[1:] for row in self.rows if row[0] == first)
