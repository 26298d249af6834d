"""Put the web application together from the registries of `api/` and `pages/`."""

import asyncio
import os
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from functools import cache
from importlib import metadata
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request
from fastapi.responses import JSONResponse
from fastapi.routing import iter_route_contexts
from prometheus_client import CollectorRegistry
from pydantic import BaseModel
from starlette.middleware.gzip import GZipMiddleware
from starlette.routing import BaseRoute
from starlette.types import ASGIApp

from app.assets import STATIC
from app.errors import UnavailableError
from app.operations.commands.review import DryRunEndedError
from app.operations.people.identities import Identities
from app.operations.people.sign_on.provider import Provider
from app.operations.people.sign_on.settings import SignOnSettings
from app.operations.runtime.readiness import Readiness
from app.operations.runtime.site import Site
from app.operations.runtime.stopping import cancel
from app.simulator import Simulator
from app.store.people import installation
from app.web.api.registry import API_ROUTERS
from app.web.auth.access import Public, rule_of
from app.web.auth.origins import ALLOWED_HOSTS_VARIABLE, host_name
from app.web.figures.loading import import_plot_jobs
from app.web.middleware.arrivals import Arrivals
from app.web.middleware.gate import Gate
from app.web.middleware.idempotency import Idempotency
from app.web.middleware.rate_limit import DEFAULT_PER_S, RateLimit
from app.web.middleware.request_metrics import RequestMetrics
from app.web.middleware.reviews import Reviews, answer_dry_run, reviewed_routes
from app.web.pages.registry import CONTRIBUTIONS, PAGE_ROUTERS
from app.web.rendering import static_files
from app.web.rendering.templates import compile_templates
from app.web.routing.openapi import describe
from app.web.routing.problems import handle_errors
from app.web.streaming.drawing_queue import pause_for_requests
from app.web.streaming.shared_drawing import SharedDrawings

MAX_BODY_BYTES = 1024 * 1024  # an upload route raises it with `max_body_size=` on its decorator

_DESCRIPTION = (
    "Read the stations and give commands. Quantities are in SI with absolute pressures, and each key ends in its unit. "
    "Times are in UTC. Errors are RFC 9457 problem documents. "
    f"A body may hold {MAX_BODY_BYTES // 1024**2} MiB unless its route says otherwise."
)
_router = APIRouter()


class Health(BaseModel):
    status: Literal["ok"]


class _Application(FastAPI):
    def build_middleware_stack(self) -> ASGIApp:
        # Outside FastAPI's own layers, so that their answers (413, 500) come after the 401 and carry the headers too.
        reviewed = Reviews(super().build_middleware_stack(), self.state.reviewed)
        routed = Idempotency(reviewed, self.state.site.database, MAX_BODY_BYTES)
        gated = Gate(routed, self.state.allowed_hosts, self.state.rate_limit)
        return RequestMetrics(Arrivals(gated, self.state.browser_came), self.state.metrics)

    def openapi(self) -> dict[str, Any]:
        return describe(self)


def create_app(
    site: Site,
    simulator: Simulator | None = None,
    *,
    allowed_hosts: Collection[str] = (),
    rate_limit_per_s: float = DEFAULT_PER_S,
    sign_on: SignOnSettings | None = None,
) -> FastAPI:
    """With a simulator, this is the demo. `allowed_hosts` adds to the names in CROSSHEAD_ALLOWED_HOSTS."""
    app = _Application(
        title="Crosshead",
        version=_version(),
        description=_DESCRIPTION,
        openapi_url=None,
        redirect_slashes=False,
        lifespan=_lifespan,
        max_body_size=MAX_BODY_BYTES,
    )
    app.state.site = site
    app.state.simulator = simulator
    app.state.contributions = sorted(CONTRIBUTIONS, key=lambda each: each.order)
    app.state.identities = Identities(site.database, demo=simulator is not None, sign_on=sign_on)
    app.state.sign_on = sign_on and Provider(sign_on)
    app.state.readiness = Readiness(site)
    app.state.recent_refusals = {}
    app.state.rate_limit = RateLimit(rate_limit_per_s)
    app.state.drawings = SharedDrawings()
    app.state.browser_came = asyncio.Event()
    app.state.metrics = CollectorRegistry()
    hosts = [*allowed_hosts, *os.environ.get(ALLOWED_HOSTS_VARIABLE, "").replace(",", " ").split()]
    app.state.allowed_hosts = frozenset(map(host_name, hosts))
    with site.database.reading() as session:
        app.state.installation = installation(session)

    app.router.routes.extend(checked_routes())
    app.state.reviewed = reviewed_routes(checked_routes())
    app.mount("/static", static_files.VersionedFiles(directory=STATIC), name="static")

    handle_errors(app)
    app.add_exception_handler(DryRunEndedError, answer_dry_run)
    app.add_middleware(
        GZipMiddleware, minimum_size=1024, compresslevel=5
    )  # it passes event streams through as they are
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    preparing = asyncio.create_task(_prepare_pages(app))
    yield
    await cancel(preparing)
    await app.state.drawings.close()  # before the site closes what they read


async def _prepare_pages(app: FastAPI) -> None:
    """While the first person signs in. The start is no slower for it, and a server for REST alone never pays it."""
    await app.state.browser_came.wait()
    await asyncio.to_thread(app.state.site.plot_pool.start, import_plot_jobs)
    for _ in compile_templates():
        await pause_for_requests()


@cache
def checked_routes() -> tuple[BaseRoute, ...]:
    """Every route, each with exactly one access rule. They hold no state and take seconds to build."""
    whole = APIRouter(max_body_size=MAX_BODY_BYTES, generate_unique_id_function=lambda route: route.name)
    whole.include_router(_router)
    for prefix, documented in (("/api/v1", True), ("/ui/v1", False)):
        for router in API_ROUTERS:
            whole.include_router(router, prefix=prefix, include_in_schema=documented)
    for router in PAGE_ROUTERS:
        whole.include_router(router, include_in_schema=False)
    for route in iter_route_contexts(whole.routes):
        rule_of(route)
    return tuple(whole.routes)


@_router.head("/healthz", include_in_schema=False)
@_router.get("/healthz", tags=["Server"], summary="Check that the server answers")
async def health(_: Public) -> Health:
    """Says nothing about PLC links or the database: a restart would mend neither."""
    return Health(status="ok")


@_router.head("/readyz", include_in_schema=False)
@_router.get(
    "/readyz",
    tags=["Server"],
    summary="Check that every station is being scanned",
    responses={503: {"description": "Not ready; `detail` says why."}},
)
async def readiness(_: Public, request: Request) -> Health:
    """503 unless Redis is usable, the database answers and every station's scans arrive. PLC links do not count."""
    if faults := await request.app.state.readiness.faults():
        raise UnavailableError(" ".join(faults))
    return Health(status="ok")


@_router.get("/openapi.json", include_in_schema=False)
async def openapi_document(_: Public, request: Request) -> JSONResponse:
    return JSONResponse(await asyncio.to_thread(request.app.openapi))


def _version() -> str:
    try:
        return metadata.version("crosshead")
    except metadata.PackageNotFoundError:
        return "unreleased"
