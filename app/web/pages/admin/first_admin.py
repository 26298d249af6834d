"""The page behind the link that makes the first admin."""

import asyncio
from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Form, Request
from starlette.responses import RedirectResponse, Response

from app.errors import CrossheadError, InputError, RefusedError, UnavailableError
from app.operations.people.accounts import has_admin
from app.operations.people.credentials import MAX_PASSWORD_LENGTH, MIN_PASSWORD_LENGTH, check_password, new_secret
from app.operations.people.first_admin import PATH, check_link, make_first_admin
from app.operations.people.names import checked_person_name
from app.web.auth.access import Public
from app.web.auth.cookies import check_csrf, make_csrf_token, read_cookie, set_cookie, visitor
from app.web.rendering.templates import render
from app.web.routing.dependencies import CurrentSite
from app.web.routing.problems import status_of

router = APIRouter()

Field = Annotated[str, Form()]


@router.get(PATH)
async def first_admin_page(_: Public, request: Request) -> Response:
    return await _form(request, 200, {})


@router.post(PATH, max_body_size=16 * 1024)
async def add_first_admin(
    _: Public,
    request: Request,
    site: CurrentSite,
    link: Field = "",
    name: Field = "",
    password: Field = "",
    again: Field = "",
) -> Response:
    secret = link.rpartition("#")[2].strip()
    try:
        await check_csrf(request, "browser")
        await asyncio.to_thread(check_link, site.database, secret)
        if errors := _field_errors(name, password, again):
            return await _form(request, 422, errors, secret, name)
        session = await make_first_admin(site.database, secret, name, password, visitor(request))
    except RefusedError as taken:
        return await _form(request, 409, {"name": str(taken)}, secret, name)
    except UnavailableError:  # its own message may name the database's host and user
        return await _form(request, 503, {"form": "The database is not available. Try again."}, secret, name)
    except CrossheadError as error:
        return await _form(request, status_of(error), {"form": str(error)}, name=name)
    response = RedirectResponse("/", 303)
    set_cookie(request, response, "session", session)
    return response


def _field_errors(name: str, password: str, again: str) -> dict[str, str]:
    errors = {} if again == password else {"again": "This differs from the password above. Type both again."}
    for field, check, typed in (("name", checked_person_name, name), ("password", check_password, password)):
        try:
            check(typed)
        except InputError as error:
            errors[field] = str(error)
    return errors


async def _form(request: Request, status: int, errors: Mapping[str, str], secret: str = "", name: str = "") -> Response:
    try:
        is_over = await asyncio.to_thread(has_admin, request.app.state.site.database)
    except UnavailableError:
        is_over = False
    browser = read_cookie(request, "browser") or new_secret()
    response = render(
        request,
        "first_admin.html",
        status_code=403 if is_over else status,
        is_over=is_over,
        path=PATH,
        form_token=make_csrf_token(request, browser),
        errors=errors,
        secret=secret,
        name=name,
        password_lengths=(MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH),
    )
    set_cookie(request, response, "browser", browser)
    return response
