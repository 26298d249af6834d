"""Which code page a file that is not Unicode was saved in. All of them spell digits and ASCII letters alike.

Windows Western (1252) is the default. Central European, Turkish and Baltic text is known by words of one of those
languages and of no Western one, so a single accent may be too little: `Győr` in 1250 reads as `Gyõr`. Cyrillic, Greek,
Hebrew and Arabic are guessed from whole words. Chinese, Japanese and Korean are known by `°C`, `℃` or `μm`, or guessed
from words; a few that could be Chinese or Korean are refused. DOS (850) and Mac Roman are known by `°C` or `°F`.
"""

import re
import unicodedata
from contextlib import suppress

WESTERN = "cp1252"
_EAST_ASIAN = ("gb18030", "cp949", "cp932", "cp950")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", *_EAST_ASIAN]
# The letters beyond ASCII of each language that a Latin code page serves.
_ALPHABETS = {
    WESTERN: ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áàâãçéêíóôõú", "àçéèíïòóúü", "àèéìòù", "åæøéèäö", "áðéíóúýþæö"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıİîöşûü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_UNIT_SIGN = re.compile(r"[\d(\[\"',;\t ](?:°[CF]\b|[℃℉]|μm\b)|㎥")
# Where another code page has a letter, the Western one often has a sign: Wroc³aw, £ód¼.
_SIGN_IN_A_WORD = re.compile(r"(?![mn]³(?:[dhns]|std)\b)[^\W\d_][³¹¾¿¥£¼¯][a-z]|[£¥¯¼ª][a-zà-ÿ]{2}|\ufffd")


def likely_code_pages(sample: bytes) -> list[str]:
    """One code page, or two where the bytes do not tell them apart. Western European is the default.

    Statistics alone misjudge a file with one degree sign, so signs of units and alphabets come first.
    """
    texts = _readings(sample, _EAST_ASIAN)
    if signed := [page for page, text in texts.items() if _UNIT_SIGN.search(text)]:
        return signed[:1]
    if latin := _other_latin(sample):
        return [latin]
    if re.search(rb"[\x80-\xff]{4}", sample):  # whole words outside ASCII
        from charset_normalizer import from_bytes  # slow to import, and seldom needed

        if match := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            is_either = match.encoding in ("gb18030", "cp949") and {"gb18030", "cp949"} <= texts.keys()
            return _chinese_or_korean(texts["cp949"]) if is_either else [match.encoding]
    for degree, code_page in ((b"\xb0", WESTERN), (b"\xf8", "cp850"), (b"\xa1", "mac_roman")):
        if re.search(degree + rb"[CF]\b", sample):
            return [code_page]
    return [WESTERN]


def _readings(sample: bytes, pages: tuple[str, ...]) -> dict[str, str]:
    texts = {}
    for page in pages:
        with suppress(UnicodeDecodeError):
            texts[page] = sample.decode(page)
    return texts


def _other_latin(sample: bytes) -> str | None:
    """A code page in which the words are of one language, where in the Western one they are of none."""
    western = sample.decode(WESTERN, "replace")
    is_garbled = bool(_SIGN_IN_A_WORD.search(western))
    if _is_one_language(western, WESTERN) and not is_garbled:
        return None
    has_accents = re.search(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][a-z]", sample)
    # Long runs are words of another script, and the others are the degree signs of DOS and Mac Roman.
    if not has_accents or re.search(rb"[\x80-\xff]{5}|[\xf8\xa1][CF]\b", sample):
        return None
    for page, text in _readings(sample, tuple(_ALPHABETS)[1:]).items():
        # One letter's difference is as likely to come from names in two Western languages.
        if _is_one_language(text, page) and (is_garbled or len(_letters(text) - _letters(western)) > 1):
            return page
    return None


def _letters(text: str) -> set[str]:
    return {each for each in set(text) - set("µºª") if each.isalpha() and not each.isascii()}


def _is_one_language(text: str, page: str) -> bool:
    letters = _letters(text)
    return any(letters <= set(alphabet + alphabet.upper()) for alphabet in _ALPHABETS[page])


def _chinese_or_korean(as_korean: str) -> list[str]:
    """The two share their bytes. Chinese read as Korean gives Hanja, and syllables that Korean seldom uses."""
    letters = [each for each in as_korean if each.isalpha() and not each.isascii()]
    # A single consonant or none, a frequent vowel, then no final consonant or a frequent one.
    usual = "[ᄀᄂᄃᄅᄆᄇᄉᄋᄌᄎᄏᄐᄑᄒ][ᅡᅢᅥᅦᅧᅨᅩᅪᅬᅭᅮᅯᅱᅲᅳᅵ][ᆨᆫᆯᆷᆸᆼ]?"
    share = sum(bool(re.fullmatch(usual, unicodedata.normalize("NFD", each))) for each in letters) / (len(letters) or 1)
    has_hanja = any(not "가" <= each <= "힣" for each in letters)
    if share >= 0.8:
        return ["cp949"]
    return ["gb18030"] if has_hanja or share < 0.5 else ["gb18030", "cp949"]
