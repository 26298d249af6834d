import pytest

from tests.support.running.browser import browser, visitors
from tests.support.running.product import Product

__all__ = ["browser", "visitors"]


@pytest.fixture(scope="module")
def ridge(tmp_path_factory):
    """The demo's reciprocating station, with its line pressures held still so that steps stay put."""
    with Product(tmp_path_factory.mktemp("ridge"), "demo", "--station", "ridge") as product:
        product.api().put("/demo/ridge/controls/steady_pressures", json={"value": True}).raise_for_status()
        yield product
