"""Numbers and times as people spell them."""

import math
import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone

Cell = str | float  # a float only where a workbook stored a number


class Percentage(float):
    """A workbook's number that is formatted as a percentage: 0.83, shown as 83 %."""

    __slots__ = ()


# Full-width forms, as East Asian keyboards type them, and the dashes that word processors make of a minus.
TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-"), ord("–"): ord("-")}

_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_PLAIN = re.compile(r"-?(?:([1-9]\d{0,2}\.\d{3})|\d{1,20}(\.\d{1,20})?)", re.ASCII)
_GAPS = " \u00a0\u202f\u2009'’"
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{other}{_GAPS}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# In English, German, French, Spanish, Portuguese, Italian and Dutch, without accents. Any start of a name will do.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_CLOCK = re.compile(
    r"(?:T|,? +|_|:)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/., ]+)(\d{1,2}|[a-z]{3,10})(?:st|nd|rd|th)?[-/., ]+(\d{1,4})\.?",
    re.ASCII,
)


def number_readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that can read the text: none for `Bad`, two that differ for `1,234`."""
    if plain := _PLAIN.fullmatch(text):  # nearly every cell of a historian's export
        value = float(text)
        if plain[1]:
            return {".": value, ",": float(text.replace(".", ""))}
        return {".": value} if plain[2] else {".": value, ",": value}
    if len(text) > 100:
        return {}
    if not text.isascii():
        text = text.translate(TO_ASCII)
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):  # a ledger's negatives
        text = "-" + (text[:-1] if text.endswith("-") else text[1:-1])
    readings = {}
    for mark, pattern in _NUMBERS.items():
        if match := pattern.fullmatch(text):
            value = float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings


def time_readings(cell: Cell) -> dict[bool, datetime]:
    """The time by whether the day comes first: none for `Bad`, two that differ for `01/02/2024`."""
    text = f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.translate(TO_ASCII).split())
    if len(text) > 100:
        return {}
    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?|\d{10}([.,]\d+)?|\d{13}", text):
            moment = _counted(float(text.replace(",", ".")))
        elif re.match(r"\d{4}-\d\d-\d\d|(19|20)\d{6}(T|$)", text):
            moment = datetime.fromisoformat(text)
        else:
            return _spelled(text)
    except ValueError:
        return _spelled(text)
    return {True: moment, False: moment}


def clock_reading(cell: Cell) -> timedelta | None:
    """A time of day that stands without its date: `14:30:05.2`, `2:30 PM`, or a workbook's fraction of the day."""
    if isinstance(cell, float):
        return timedelta(milliseconds=round(cell * 86_400_000)) if 0 <= cell <= 1 else None
    moment = _spelled(f"2000-01-01 {cell.translate(TO_ASCII)}").get(True) if 0 < len(cell) < 40 else None
    return moment.replace(tzinfo=None) - datetime.fromisoformat("2000-01-01") if moment else None


def is_value(cell: Cell) -> bool:
    """True for a number or a time, which a header never is."""
    return isinstance(cell, float) or bool(number_readings(cell) or time_readings(cell))


def _counted(count: float) -> datetime:
    """Excel's days, or Unix seconds or milliseconds."""
    if count < 1e5:
        # Exports round the day's fraction, so digits below a second are noise.
        return datetime.fromisoformat("1899-12-30") + timedelta(seconds=round(count * 86400))
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=count / 1e3 if count > 1e11 else count)


def _spelled(text: str) -> dict[bool, datetime]:
    if not text.isascii():
        text = re.sub(r"^(\d{4}) ?[年년] ?(\d+) ?[月월] ?(\d+) ?[日일]", r"\1/\2/\3", text)
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    text = _WEEKDAY.sub("", text).replace(" de ", " ")
    clock = _CLOCK.search(text)
    date = _DATE.fullmatch(text[: clock.start() if clock else None].lower())
    if date is None:
        return {}
    first, separator, second, third = date.groups()
    if len(first) == 4 and first.isdigit():
        orders = dict.fromkeys((True, False), (first, second, third))
    elif first.isalpha():
        orders = dict.fromkeys((True, False), (third, first, second))
    elif second.isalpha() or separator.startswith("."):  # no country puts the month first with dots
        orders = dict.fromkeys((True, False), (third, second, first))
    else:
        orders = {True: (third, second, first), False: (third, first, second)}
    readings = {}
    for day_first, (year, month, day) in orders.items():
        try:
            readings[day_first] = _assemble(year, month, day, clock)
        except (ValueError, OverflowError):
            continue
    return readings


def _month_number(start: str) -> int:
    (number,) = (number for number, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}")
    return number


def _assemble(year: str, month: str, day: str, clock: re.Match[str] | None) -> datetime:
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    month_number = int(month) if month.isdigit() else _month_number(month)
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = clock.groups("") if clock else [""] * 8
    hours, minutes, seconds = int(hour or 0), int(minute or 0), float(second.replace(",", ".") or 0)
    if minutes > 59 or seconds >= 61 or (hours, minutes, seconds) > (24, 0, 0) or (half and hours > 12):
        raise ValueError(hour)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    zone = UTC if utc else None
    if sign:
        zone = timezone(int(f"{sign}1") * timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0)))
    midnight = datetime(century + int(year), month_number, int(day), tzinfo=zone)
    return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)
