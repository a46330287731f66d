"""What a column's name says about time, in the languages of western and northern Europe."""

import re

# A column with either of these names is the index, whatever it holds.
DATE_NAME = re.compile(r"(?:\w+_)?(?:date|dato|datum|fecha|datetime|timestamp)(?: ?\(.*\))?", re.I)
YEAR_NAME = re.compile(
    r"(?:(?:iso|epi|mmwr|calendar)[ _]?)?(?:year|yr|yyyy|år|jahr|année|año|anno)", re.I
)

#: Names for each part of a time. Such a name may also be a measurement's (a lap time, a wave
#: period, mm of rain), so the values must agree. "time" is a time on any scale, and "clock" a time
#: of day.
_WORDS = {
    "date": r"(?:\w+ )?(?:date|dato|datum|fecha|date ?time|time ?stamp|zeitstempel|zeitpunkt|"
    r"tidspunkt|horodatage)|stamp|y{4} ?mm ?dd.*|dd ?mm ?y{4}|mm ?dd ?y{4}|unix.*|epoch.*",
    "time": r"t|time|zeit|tid|tijd|temps|tiempo|(?:time )?period[eo]?|zeitraum|step|"
    r"year ?(?:month|week)|yyyy ?(?:mm|ww)",
    "year": r"year|yr|y|yy|yyyy|år|aar|jahr|jjjj|jaar|ann[eé]e|an|aaaa|a[ñn]o|anno|vuosi|rok",
    "quarter": r"quarter|qtr|q|kvartal|quartal|kwartaal|trimestre|period",
    "month": r"month|mo|mon|mm|m|mn|mn?th|måned|maaned|mnd|månad|monat|maand|mois|m[eê]s|mese|"
    r"kuukausi|kk|period",
    "week": r"(?:year ?)?(?:week|wk|uke|uge|vecka|(?:kalender)?woche|kw|semaine|semana)|yyyyww",
    "day": r"day|day month|dy|dd|d|da|dag|tag|tt|jour|jj|d[ií]a|giorno|päivä|pv|date|dato|datum",
    "day of year": r"doy|day ?(?:of)? ?year|yday|jday|julian(?: ?day)?|ddd|day",
    "clock": r"(?:\w+ )?time|time day|clock|(?:uhr)?zeit|tid|tidspunkt|klokkeslett|klokken|kl|klo|"
    r"tijd|aika|hh ?mm(?: ?ss)?|hr ?mn|hour ?minute|utc|gmt",
    "hour": r"hour|hour day|hr|hh|hh24|h|he|stunde|std|timme|uur|heure|hora|ora|tunti",
    "minute": r"minutes?|minut[ot]?|minuut|minuutti|min|mins|mi|mm|mn|m",
    "second": r"seconds?|sekunde?|seconde|segundo|secondo|sec|secs|sek|ss|s",
}
_PATTERNS = {role: re.compile(words) for role, words in _WORDS.items()}
#: Words that may be added to the name of a time without changing its sense.
_QUALIFIER = re.compile(
    r"[(\[].*?[)\]]|^(?:iso|epi|mmwr|calendar)|\b(?:of|no|nr|num|number|obs|local|utc|gmt|lst|"
    r"ces?t|mes?z|start|starting|begin|beginning|end|ending|von|bis)\b"
)


def roles_of(name: str) -> set[str]:
    """The parts of a time that `name` may stand for: "mm" gives month and minute."""
    if name == "T":  # a temperature
        return set()
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", name[:80]).lower()
    bare = " ".join(re.findall(r"\w+", _QUALIFIER.sub(" ", words))) or words
    bare = re.sub(r"(?<=week)(?:no|nr|num|number)$", "", bare)
    return {role for role, pattern in _PATTERNS.items() if pattern.fullmatch(bare)}


def is_abbreviation(name: str) -> bool:
    """Whether `name` is as often a unit or a variable as a part of a time."""
    return bool(re.match(r"(?:[a-z]|mm|mn|mi|mins?|secs?|std|tt|he|an)\b", name, re.I))


def names_time(name: str) -> bool:
    """Whether `name` by itself suggests a column of times."""
    return name == "t" or (bool(roles_of(name)) and not is_abbreviation(name))
