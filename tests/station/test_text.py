import codecs
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InputError
from app.station.text import decode

TEXT = 'name = "Côte Süd"\ntemperature = "60 °F"\n'


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "a.toml") == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Время;Давление на входе;Температура газа\n1;2;3\n", "cp1251"),
        ("時刻,吸込圧力,吐出温度,コンプレッサーの回転数\n1,2,3\n", "cp932"),
    ],
)
def test_code_pages_of_other_scripts_are_detected(text, encoding):
    assert decode(text.encode(encoding), "a.csv") == text


def test_a_named_code_page_is_used_unless_the_file_has_a_mark():
    assert decode("Łódź".encode("cp1250"), "a.csv", "cp1250") == "Łódź"
    assert decode("Łódź".encode("utf-8-sig"), "a.csv", "cp1250") == "Łódź"
    with pytest.raises(InputError, match="not an encoding"):
        decode(b"a", "a.csv", "klingon")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (TEXT.encode() + b"\xeb", "a.csv, line 3: byte 0xEB"),
        (codecs.BOM_UTF16_LE + b"a\0b", "a.csv, line 1"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "a.csv is not a text file"),
    ],
)
def test_what_is_not_text_is_named(data, words):
    with pytest.raises(InputError, match=words):
        decode(data, "a.csv")


@given(st.binary())
def test_any_bytes_give_clean_text_or_an_input_error(data):
    with suppress(InputError):
        assert not {"\0", "\r"} & set(decode(data, "a.csv"))
