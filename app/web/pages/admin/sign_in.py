"""Sign in and out."""

import asyncio
import contextlib
import logging
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request
from starlette.responses import RedirectResponse, Response

from app.errors import CrossheadError, ForbiddenError, NotFoundError, UnavailableError
from app.operations.commands.actors import Role
from app.operations.people import sessions
from app.operations.people.accounts import has_admin
from app.operations.people.credentials import new_secret
from app.operations.people.identities import Credential
from app.operations.people.sign_on.admission import admit
from app.operations.people.sign_on.provider import CALLBACK_PATH, Provider, ProviderDownError
from app.web.auth.access import Public
from app.web.auth.cookies import check_csrf, make_csrf_token, read_cookie, set_cookie, visitor
from app.web.auth.origins import is_from_this_machine, local_target
from app.web.auth.sign_on_attempts import begin_attempt, resume_attempt
from app.web.rendering.templates import render
from app.web.routing.dependencies import CurrentSimulator, CurrentSite
from app.web.routing.problems import headers_for, status_of

router = APIRouter()
_log = logging.getLogger(__name__)

ROLE_SUMMARIES = {
    Role.VIEWER: "Sees everything, changes nothing",
    Role.OPERATOR: "Enables and disables load steps",
    Role.ANALYST: "Locks a step for an analyzer run",
    Role.ENGINEER: "Operates, locks and changes models",
    Role.ADMIN: "Also manages people and tokens",
}
_FORM_BYTES = 16 * 1024

Field = Annotated[str, Form()]
Target = Annotated[str, Form(alias="next")]


@router.get("/sign-in")
async def sign_in_page(_: Public, request: Request, target: Annotated[str, Query(alias="next")] = "/") -> Response:
    return await _form(request, target)


@router.post("/sign-in", max_body_size=_FORM_BYTES)
async def sign_in(
    _: Public, request: Request, site: CurrentSite, name: Field = "", password: Field = "", target: Target = "/"
) -> Response:
    try:
        await check_csrf(request, "browser")
        demo = _offers_demo_roles(request)
        secret = await sessions.sign_in(site.database, name, password, visitor(request), demo=demo)
    except CrossheadError as error:
        return await _form(request, target, name, error)
    return _signed_in(request, secret, target)


@router.post("/sign-in/demo", max_body_size=_FORM_BYTES)
async def sign_in_to_demo(
    _: Public,
    _demo: CurrentSimulator,
    request: Request,
    site: CurrentSite,
    role: Annotated[Role, Form()],
    target: Target = "/",
) -> Response:
    try:
        if not _offers_demo_roles(request):
            raise ForbiddenError("The demo's roles can be picked only on the machine that runs it, with no proxy.")
        await check_csrf(request, "browser")
        secret = await sessions.sign_in_to_demo(site.database, role, visitor(request))
    except CrossheadError as error:
        return await _form(request, target, error=error)
    return _signed_in(request, secret, target)


@router.get("/sign-in/company")
async def go_to_provider(_: Public, request: Request, target: Annotated[str, Query(alias="next")] = "/") -> Response:
    """Reached by a link: the content security policy lets no form lead to another site."""
    provider = _provider(request)
    attempt, cookie = begin_attempt(request, target)
    try:
        response = RedirectResponse(await provider.sign_in_url(attempt), 303)
    except CrossheadError as error:
        return await _form(request, target, error=error)
    set_cookie(request, response, "sign_on", cookie)
    return response


@router.get(CALLBACK_PATH)
async def back_from_provider(
    _: Public, request: Request, site: CurrentSite, state: str = "", code: str = "", error: str = ""
) -> Response:
    provider, target = _provider(request), "/"
    try:
        if error or not code:
            _log.warning("Company sign-on was refused by the provider: %.100r", error)
            raise ForbiddenError("The company's sign-on did not let you in. Try again, or ask your IT department.")
        attempt, target = resume_attempt(request, state)
        secret = await admit(site.database, provider.settings, await provider.person(attempt, code), visitor(request))
        response = _signed_in(request, secret, target)
    except CrossheadError as refusal:
        response = await _form(request, target, error=refusal)
    set_cookie(request, response, "sign_on", None)
    return response


@router.post("/sign-out", max_body_size=_FORM_BYTES)
async def sign_out(actor: Public, request: Request, site: CurrentSite) -> Response:
    """Public, so that it works after the session has ended and while the database is down."""
    response = RedirectResponse("/sign-in", 303)
    if session := read_cookie(request, "session"):
        await check_csrf(request, "session")
        request.app.state.identities.forget(Credential.session(session))
        if actor is not None:
            with contextlib.suppress(UnavailableError):
                await sessions.sign_out(site.database, actor, visitor(request))
        set_cookie(request, response, "session", None)
    return response


def _provider(request: Request) -> Provider:
    provider: Provider | None = request.app.state.sign_on
    if provider is None:
        raise NotFoundError("Company sign-on is not set up here.")
    return provider


def _offers_demo_roles(request: Request) -> bool:
    return request.app.state.simulator is not None and is_from_this_machine(request)


def _signed_in(request: Request, secret: str, target: str) -> Response:
    response = RedirectResponse(local_target(target), 303)
    set_cookie(request, response, "session", secret)
    return response


async def _form(request: Request, target: str, name: str = "", error: CrossheadError | None = None) -> Response:
    needs_admin = False
    try:
        needs_admin = not await asyncio.to_thread(has_admin, request.app.state.site.database)
    except UnavailableError as outage:
        error = outage
    # An outage's own message may name the database's host and user, and this reader may be anybody.
    is_outage = isinstance(error, UnavailableError) and not isinstance(error, ProviderDownError)
    provider = request.app.state.sign_on
    browser = read_cookie(request, "browser") or new_secret()
    response = render(
        request,
        "sign_in.html",
        status_code=status_of(error) if error else 200,
        form_token=make_csrf_token(request, browser),
        target=local_target(target),
        name=name,
        error="The database is not available, so nobody can sign in just now." if is_outage else error,
        demo_roles=ROLE_SUMMARIES if _offers_demo_roles(request) else {},
        needs_admin=needs_admin,
        company=provider and provider.settings.keys.name,
        # The provider sends people back to this address, so the attempt's cookie must be set there too.
        company_address=provider and provider.settings.keys.address,
    )
    if error:
        response.headers.update(headers_for(request, error))
    set_cookie(request, response, "browser", browser)
    return response
