"""Units as data sheets write them, turned into what pint reads in the same sense."""

import re

from mechrel.errors import InputError

_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u03bc": "\u00b5", "\u00ba": "\u00b0", "\u2103": "\u00b0C", "\u2109": "\u00b0F"}
)
_SUPERSCRIPTS = str.maketrans("\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079", "-0123456789")
_OFTEN_MISCASED = ("MPa", "GPa", "kPa", "kN", "kg", "kgf", "kJ", "kW", "psi", "ksi", "rpm", "lbf", "kip", "bar", "Btu")
_ANY_CASE = {name.casefold(): name for name in _OFTEN_MISCASED}
_WORDS = {
    "cycle cycles cyc strain strains revs": "count",
    "kcycle kcycles kcyc kilocycle kilocycles": "thousand",
    "Mcycle Mcycles Mcyc megacycle megacycles": "million",
    "microstrain \u00b5\u03b5 \u00b5e \u00b5strain ustrain": "ppm",
    "mil mils": "thou",
    "Msi msi MSI Mpsi": "(million*psi)",
    "kips": "kip",
    "kp": "kgf",
    "psig psia": "psi",
    "barg bara": "bar",
    "psf": "(lbf/ft^2)",
    "pcf": "(lb/ft^3)",
    "lbs lbm": "lb",
    "C \u00b0C": "degC",
    "F \u00b0F": "degF",
    "\u00b0K": "K",
}
_MEANINGS = {word: meaning for words, meaning in _WORDS.items() for word in words.split()}
_AMBIGUOUS = {
    "ton": "Write tonne, short_ton or kN.",
    "tons": "Write tonne, short_ton or kN.",
    "mPa": "It is a millipascal; write MPa, or Pa.",
    "NM": "Write N*m.",
    "G": "Write g for an acceleration, or GPa.",
    "k": "Write K for kelvin, or kN or kip.",
}
_TURN = r"(?:rev|revs|revolutions?|turns?|r|U|tr)"


def respelt(unit: str) -> str:
    """With * between its factors, ^ before its powers, and pint's words."""
    text = unit.strip().translate(_SIGNS)
    text = _with_carets(text)
    text = _with_plain_ppm_and_degrees(text)
    text = _with_factors_apart(text)
    text = _with_operators(text)
    text = re.sub(r"[^\W\d]\w*|\u00b0[CFK]", _word, text)
    text = _with_turns(text, says_revs="revs" in unit)
    text = _with_weights_as_forces(text)
    if text.startswith("/"):
        return f"1{text}"
    return text


def _with_carets(text: str) -> str:
    """Superscripts, roots and halves become powers."""
    text = text.replace("**", "^")
    text = re.sub("[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+", _superscript_as_power, text)
    text = re.sub(r"(?:\u221a|sqrt) *\(?([a-z]+)\)?", r" \1^0.5", text)
    text = text.replace("\u00bd", "^0.5")
    text = text.replace("/ ", "/")  # a root under a stroke has just gained a space
    text = re.sub(r"(?<=[a-z])(?=[13]/2)", "^", text)  # m1/2
    return re.sub(r"\^\(?(\d)/2\)?", lambda half: f"^{int(half[1]) / 2}", text)


def _superscript_as_power(match: re.Match[str]) -> str:
    return "^" + match[0].translate(_SUPERSCRIPTS)


def _with_plain_ppm_and_degrees(text: str) -> str:
    text = re.sub(r"^(?:[x\u00d7] ?)?(?:1[eE]-0?6|10\^?-6) *\*?", "ppm ", text)  # 10^-6/K
    text = re.sub(r"\bdeg(?:rees?)? ?([CFK])\b", "\u00b0\\1", text)
    return text.replace("\u00b0 ", "\u00b0")


def _with_factors_apart(text: str) -> str:
    """Factors that are written together, or with a dot or a dash between them, get a space."""
    text = re.sub(r"(?<=[a-zA-Z])(-?\d(?:\.\d)?)(?![\d.])", r"^\1", text)  # mm2, s-1
    text = re.sub(r"(?<=[a-zA-Z\d])(?=\u00b0)|(?<=\d)(?=[a-zA-Z])", " ", text)  # m2K, kg°C
    text = re.sub(r"(?<=[/(])(c?m|mm|kg|g)(K|h)\b", r"\1 \2", text)  # W/mK is not per millikelvin
    text = re.sub(r"\b((?:da|[kMcm\u00b5])?N|kgf|kp)(mm|cm|m)\b", r"\1 \2", text)  # kNm
    text = re.sub(r"\b(MPa|ksi)(m|mm|in)\^", r"\1 \2^", text)  # MPam^0.5
    return re.sub(r"\s*[\u00b7\u22c5\u2022\u00d7]\s*|(?<=[a-zA-Z\d])[.-](?=[a-zA-Z\u00b0])", " ", text)


def _with_operators(text: str) -> str:
    """Spaces become * and the word per a stroke."""
    text = re.sub(r"(?<=\d) +(?=\w+\^0\.5)", "*", text)  # the root in N/mm^2 m^0.5 is above the stroke
    text = text.replace(" /", "/")
    # All that follows a stroke without an operator is under it, as in W/m K.
    text = re.sub(r"/([^/*()]+)", lambda below: f"/({below[1].strip()})", text)
    text = re.sub(r" +per +", "/", text.strip())
    return re.sub(r"(?<=[\w)%]) +(?=[\w(\u00b0])", "*", text)


def _word(match: re.Match[str]) -> str:
    word = match[0]
    if word in _AMBIGUOUS:
        raise InputError(f"'{word}' is easily misread. {_AMBIGUOUS[word]}")
    word = _ANY_CASE.get(word.casefold(), word)
    # Cycles may be written in any case, but the M of Mcycles means a million.
    if "cycle" in word.casefold() and not word.startswith("M"):
        return _MEANINGS.get(word.casefold(), word)
    return _MEANINGS.get(word, word)


def _with_turns(text: str, says_revs: bool) -> str:
    """Revolutions in a time are a speed. On their own they are a count, as in a bearing's life."""
    speed = rf"^{_TURN}(?=/\(?(?:min|s|h))"
    if says_revs:
        speed = "count(?=/)"  # that word has become `count` by now
    text = re.sub(speed, "turn", text)
    return re.sub(r"^(?:rev|revolutions?|turns?)$", "count", text)


def _with_weights_as_forces(text: str) -> str:
    """A pound or a kilogram on an area or at a lever is a force."""
    text = re.sub(r"^(lb|kg)(?=/\(?(?:in|ft|mm|cm)\^2\)?$)|^(lb)(?=/\(?in\)?$)", r"\1\2f", text)
    return re.sub(r"^(lb|oz|kg)(?=\*(?:in|ft)$)|(?<=^(?:in|ft)\*)(lb|oz)$", r"\1\2f", text)
