"""Redirect targets and the test for a request from this machine."""

from urllib.parse import urljoin, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.requests import HTTPConnection

from app.web.auth.origins import host_is_expected, is_from_this_machine, local_target


@given(st.lists(st.sampled_from(["/", "\\", "\t", "\n", " ", ".", "@", ":", "https:", "far.example"])).map("".join))
def test_a_target_never_leaves_the_site(target):
    as_a_browser_reads_it = local_target(target).replace("\\", "/").replace("\t", "").replace("\n", "")
    assert urlsplit(urljoin("http://here.example/", as_a_browser_reads_it)).netloc == "here.example"
    assert not as_a_browser_reads_it.startswith("//")


def connection(client, server, host):
    return HTTPConnection({"type": "http", "client": (client, 1), "server": (server, 1), "headers": [(b"host", host)]})


@pytest.mark.parametrize(
    ("client", "server", "host", "local"),
    [
        ("127.0.0.1", "127.0.0.1", b"localhost:8000", True),
        ("::1", "::1", b"[::1]:8000", True),
        ("::ffff:127.0.0.1", "::ffff:127.0.0.1", b"127.0.0.1", True),
        ("192.0.2.7", "192.0.2.1", b"localhost", False),
        ("127.0.0.1", "127.0.0.1", b"192.0.2.1", False),
        ("127.0.0.1", "127.0.0.1", b"localhost.far.example", False),
    ],
)
def test_only_loopback_at_both_ends_and_in_the_host_is_this_machine(client, server, host, local):
    assert is_from_this_machine(connection(client, server, host)) is local


def test_on_a_network_any_host_name_is_taken_until_some_are_listed():
    request = connection("192.0.2.7", "192.0.2.1", b"plant.example")
    assert host_is_expected(request, [])
    assert not host_is_expected(request, ["scada.example"])
    assert not host_is_expected(connection("127.0.0.1", "127.0.0.1", b"plant.example"), [])
