import pint
import pytest

from app.station.measures.unit_sizes import COMMON, size_of


def test_the_common_sizes_are_those_of_pint():
    units = pint.UnitRegistry()
    for word, (scale, (length, mass, time, _)) in COMMON.items():
        si = units.m**length * units.kg**mass * units.s**time
        assert scale == pytest.approx(units.Quantity(1.0, word).m_as(si), rel=1e-14), word


def test_a_rarer_word_has_its_size_and_a_number_or_a_temperature_has_none():
    assert size_of("mile") == (pytest.approx(1609.344), (1, 0, 0, 0))
    assert [size_of(word) for word in ("pi", "degF", "dB", "furlongz")] == [None] * 4
