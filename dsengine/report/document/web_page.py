"""The report as one HTML file, with no script and nothing to fetch."""

import base64
from importlib.resources import files

from dsengine.report.document.parts import Document, Picture
from dsengine.report.static import figure_bytes


def report_html(document: Document) -> bytes:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(_resource("report.html"))
    return template.render(
        document=document,
        css=_resource("report.css"),
        kind=lambda part: type(part).__name__,
        address=_address,
    ).encode("utf-8", "replace")


def _address(picture: Picture) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(
        figure_bytes(picture.figure, "svg")
    ).decode("ascii")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
