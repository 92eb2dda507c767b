"""The report as one HTML file, with no script and nothing to fetch."""

import base64
import re
from importlib.resources import files

from dsengine.report.figures.diagram import design_diagram
from dsengine.report.figures.static import figure_bytes
from dsengine.report.parts import Document, Picture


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
        diagram=design_diagram,
        split_interval=_split_interval,
    ).encode("utf-8", "replace")


def _address(picture: Picture) -> str:
    encoded = base64.b64encode(figure_bytes(picture.figure, "svg")).decode("ascii")
    return f"data:image/svg+xml;base64,{encoded}"


def _split_interval(cell: object) -> tuple[str, str]:
    """A cell's text, and the interval that ends it, which must not break across lines."""
    text = str(cell)
    interval = re.search(r"\(\S{1,9} to \S{1,9}\)( \S)?$", text)
    return (text[: interval.start()], interval.group()) if interval else (text, "")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
