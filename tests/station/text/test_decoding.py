import codecs
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.errors import InputError
from app.station.text.decoding import decode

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
        ("压气站出口压力,温度\n1,2\n", "gbk"),
        ("T (°C)\n1\n", "gbk"),
        ("온도 (℃)\n1\n", "cp949"),
        ("시간,흡입 압력,토출 온도\n1,2,3\n", "cp949"),
        ("Węzeł;Ciśnienie;T (°C)\nŁódź;1;2\n", "cp1250"),
        ("Uzel;Tlak\nBřeclav;1\nKouřim čerpací;2\n", "cp1250"),
        ("Düğüm;Basınç\nEskişehir;1\n", "cp1254"),
        ("Mazgas;Slėgis\nJauniūnai;1\nPanevėžys;2\n", "cp1257"),
        ("Nœud;Débit (Nm³/h);Débit (m³h)\nGenève;1;£2\n", "cp1252"),
        ("Node\nTromsø\nGenève\nSão Paulo\nMünchen\nLogroño\n", "cp1252"),
    ],
)
def test_code_pages_of_other_languages_are_detected(text, encoding):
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
        ("a\n江汉".encode("gbk"), "a.csv, line 2: the text could be gb18030 or cp949"),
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
