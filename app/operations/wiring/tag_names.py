"""What a PLC tag's name says, in the abbreviations that the field uses.

A name and a role are both reduced to a set of terms, so that `K1_SuctPress`, `PT_101_SUCT`, `Ps` and the role
`suction_pressure` all come to {suction, pressure}. The instrument letters are those of ISA-5.1.
"""

import re
from functools import lru_cache
from typing import NamedTuple

OTHER = "other"
"""The term of a word that makes a tag something else than any role: a setpoint, an alarm, the oil system."""

_SPELLINGS = {
    "suction": "suction suct suc sctn inlet inl intake saug",
    "discharge": "discharge disch dischg dschg dsch disc dis outlet",
    "pressure": "pressure press pres prs pr p pt pit pi psi psig psia bar barg bara kpa kpag druck",
    "temperature": "temperature temp tmp t tt tit ti te degf degc",
    "suction pressure": "ps p1 psuc psuct pin",
    "discharge pressure": "pd p2 pdis pdisch pout",
    "suction temperature": "ts t1 tsuc tsuct tin",
    "discharge temperature": "td t2 tdis tdisch tout",
    "speed": "speed spd rpm st sit si drehzahl",
    "step": "step steps stp ls",
    "load": "load loads ld",
    "power": "power pwr hp bhp kw horsepower jt jit ji",
    "flow": "flow flows flw ft fit fi q mmscfd capacity",
    "watchdog": "watchdog wdog wdg wdt wd",
    "heartbeat": "heartbeat hb hbt alive lifebit lifesign lifecounter",
    "current": "current cur curr active",
    "table": "table tbl array arr predicted pred",
    "fuel": "fuel fg",
    "ambient": "ambient amb outside",
    "demand": "demand dmd cmd command req request",
    "hold": "hold lock locked",
    "tripped": "tripped trip shutdown sd",
    "code": "code firstout",
    "ready": "ready rdy",
    "run": "run running",
    "bypass": "bypass byp",
    "fallback": "fallback",
    "version": "version ver",
    "recycle": "recycle rcy asv antisurge",
    "vane": "vane vanes igv",
    "position": "position pos zt",
    "stage": "stage stg",
    "throw": "throw cyl cylinder",
    "section": "section sect",
    "sequence": "sequence seq",
    "min": "min minimum",
    "max": "max maximum",
    **{word: word for word in ("next", "up", "down", "priority", "fixed", "sidestream", "blow")},
    "setpoint": "setpoint setpoints setpt sp",
    OTHER: "alarm alarms limits alm hi lo high low hh ll hihi lolo pah pal pahh pall tah tahh psh psl pshh psll tsh "
    "limit lim oil lube water jacket jw coolant exhaust exh bearing brg manifold filter diff dp pdt pdit "
    "fault flt fail status quality sim echo offset deadband gain rated timer preset "
    "eurange engineeringunits instrumentrange",
    "": "pv val value act actual meas eu scaled gas line no num number nr cnt count counter engine eng motor driver "
    "crank shaft on off in out data db plc pc ai valve guide",
}
_TERMS = {word: tuple(terms.split()) for terms, words in _SPELLINGS.items() for word in words.split()}
_NUMBERED = ("stage", "throw", "section")
_UNIT_WORDS = {"u", "unit", "k", "c", "comp", "compressor", "cmp", "gc", "m"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+")
_LONGEST_NAME = 200


class Meaning(NamedTuple):
    terms: frozenset[str]
    unknown: int
    """How many words were not understood."""
    units: frozenset[int]
    """The numbers of the machines that it names, as U1, Unit_2 and K301 do."""


def words_of(name: str) -> list[str]:
    """Split at signs, digits and changes of case.

    >>> words_of('"K1"."SuctPress_PV"')
    ['k', '1', 'suct', 'press', 'pv']
    """
    return [word.lstrip("0") or "0" if word.isdigit() else word.lower() for word in _WORD.findall(name[:_LONGEST_NAME])]


@lru_cache(maxsize=4096)
def meaning_of_name(name: str) -> Meaning:
    """
    >>> sorted(meaning_of_name("U2_STG2DISCHTEMP").terms)
    ['discharge', 'stage 2', 'temperature']
    """
    words = [part for word in words_of(name) for part in _parts(word)]
    terms, units, unknown, at = set[str](), set[int](), 0, 0
    while at < len(words):
        word, following = words[at], words[at + 1] if at + 1 < len(words) else ""
        own, taken = _TERMS.get(word), 2
        if word.isdigit() and following in ("st", "nd", "rd", "th") and "stage" in _terms_at(words, at + 2):
            terms.add(f"stage {word}")
            taken = 3
        elif following and word + following in _TERMS:  # as "W" and "Dog", or "P" and "1"
            terms.update(_TERMS[word + following])
        elif following.isdigit() and word in _UNIT_WORDS:
            units.add(int(following))
        elif following.isdigit() and own and own[0] in _NUMBERED:
            terms.add(f"{own[0]} {following}")
        elif len(following) == 1 and following.isdigit() and own and len(own) == 2:  # as Ps2
            terms.update((*own, f"stage {following}"))
        else:
            terms.update(own or ())
            unknown += own is None and not word.isdigit() and word not in _UNIT_WORDS
            taken = 1
        at += taken
    return Meaning(frozenset(terms), unknown, frozenset(units))


def _terms_at(words: list[str], at: int) -> tuple[str, ...]:
    return _TERMS.get(words[at], ()) if at < len(words) else ()


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """A word such as "suctpress" as the known words that it is wholly made of, or else itself."""
    if word in _TERMS or word in _UNIT_WORDS or word.isdigit():
        return (word,)
    for end in range(len(word) - 2, 2, -1):
        if word[:end] in _TERMS and (rest := _parts(word[end:]))[0] in _TERMS:
            return (word[:end], *rest)
    return (word,)
