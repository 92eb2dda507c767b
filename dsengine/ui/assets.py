"""Files that the server hands to our own scripts, so that a laptop can be offline."""

from importlib.metadata import version
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

PLOTLY_PATH = f"/dsengine/plotly-{version('plotly')}.js"


def asset_routes() -> list[Route]:
    return [Route(PLOTLY_PATH, _plotly)]


def _plotly(_: Request) -> Response:
    """In one piece and not compressed. Each further step would wait for a running estimate."""
    return Response(
        (files("plotly") / "package_data" / "plotly.min.js").read_bytes(),
        media_type="text/javascript",
        headers={"Content-Encoding": "identity", "Cache-Control": "max-age=31536000, immutable"},
    )
