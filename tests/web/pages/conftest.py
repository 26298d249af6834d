from contextlib import contextmanager

import pytest

from tests.support.running.browser import browser, visitors
from tests.support.running.product import Product
from tests.support.sharing import FOR_THE_GROUP

__all__ = ["browser", "visitors"]


def steady_demo(tmp_path_factory, station):
    """One station of the demo, with its line pressures held still so that steps and points stay put."""

    @contextmanager
    def start():
        with Product(tmp_path_factory.mktemp(station), "demo", "--station", station) as product:
            product.api().put(f"/demo/{station}/controls/steady_pressures", json={"value": True}).raise_for_status()
            yield product

    return FOR_THE_GROUP.get(station, start)


@pytest.fixture(scope="module")
def ridge(tmp_path_factory):
    return steady_demo(tmp_path_factory, "ridge")


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    return steady_demo(tmp_path_factory, "junction")


@pytest.fixture(scope="module")
def prairie(tmp_path_factory):
    return steady_demo(tmp_path_factory, "prairie")
