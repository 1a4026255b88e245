"""The routes and the page's files, put together."""

from importlib.resources import files
from pathlib import PurePosixPath

from fastapi import Depends, FastAPI, HTTPException, Response
from fastapi.security import HTTPBearer

import mainsize
from mainsize_services.web import job_routes, problem_routes, result_routes, user_routes
from mainsize_services.web.errors import REFUSALS, Error, refusal
from mainsize_services.web.gate import API, Gate
from mainsize_services.web.gateway import Gateway
from mainsize_services.web.settings import WebSettings

# Not from `mimetypes`, which on Windows takes whatever the registry says of .js.
_MEDIA_TYPES = {".css": "text/css", ".html": "text/html", ".js": "text/javascript", ".svg": "image/svg+xml"}
_DESCRIPTION = (
    "Least-cost pipe sizing for water networks. Where the server has a token, send it as a bearer token. "
    'The answers of the routes "For the page" may change from one release to the next.'
)


def create_app(gateway: Gateway, settings: WebSettings) -> FastAPI:
    """Build the ASGI application that serves the HTTP API and the page."""
    app = FastAPI(
        title="Mainsize",
        version=mainsize.__version__,
        description=_DESCRIPTION,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,  # both viewers load their scripts from other sites
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for kind in REFUSALS:
        app.add_exception_handler(kind, refusal)
    for routes in (job_routes, result_routes, problem_routes, user_routes):
        app.include_router(
            routes.router,
            prefix=API,
            dependencies=[Depends(HTTPBearer(auto_error=False))],  # only for OpenAPI: `Gate` checks it
            responses={"4XX": {"model": Error}, "5XX": {"model": Error}},
        )
    _add_page(app)
    app.add_middleware(Gate, gateway=gateway, settings=settings)
    return app


def _add_page(app: FastAPI) -> None:
    shared_with_report = files("mainsize.report.page") / "templates" / "geometry.js"
    assets = {file.name: file for file in (*(files(__package__) / "static").iterdir(), shared_with_report)}

    @app.get("/static/{name}", include_in_schema=False)
    def get_asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return Response(assets[name].read_bytes(), media_type=_MEDIA_TYPES[PurePosixPath(name).suffix])

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    def get_page() -> Response:
        return get_asset("index.html")
