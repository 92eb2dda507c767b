"""Files that the server hands to our own scripts, so that a laptop can be offline."""

from importlib.resources import files

from starlette.requests import Request
from starlette.responses import FileResponse
from starlette.routing import Route

PLOTLY_PATH = "/dsengine/plotly.min.js"  # Streamlit keeps its own copy to itself


def asset_routes() -> list[Route]:
    return [Route(PLOTLY_PATH, _plotly)]


def _plotly(_: Request) -> FileResponse:
    return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))
