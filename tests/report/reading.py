"""Reading downloads back, with other libraries than wrote them."""

import base64
import io
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl


class WebPage(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(content.decode("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data

    @property
    def pictures(self):
        prefix = "data:image/svg+xml;base64,"
        sources = [value for name, value in self.attributes if name == "src"]
        assert all(source.startswith(prefix) for source in sources)
        return [base64.b64decode(source.removeprefix(prefix)) for source in sources]


def svg_texts(content):
    tree = ElementTree.fromstring(content)
    return ["".join(node.itertext()) for node in tree.iterfind(".//{*}text")]


def workbook_cells(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    return [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
