import pytest

from tests.support.clocks import SetClock
from tests.support.fake_link import FakeLink


@pytest.fixture
def clock():
    return SetClock()


@pytest.fixture
def plc(clock):
    return FakeLink(clock)
