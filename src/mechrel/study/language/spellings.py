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
    text = unit.strip().translate(_SIGNS).replace("**", "^")
    text = re.sub(
        "[\u207b\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text
    )
    text = re.sub(r"(?:\u221a|sqrt) *\(?([a-z]+)\)?", r" \1^0.5", text).replace("\u00bd", "^0.5").replace("/ ", "/")
    text = re.sub(r"(?<=[a-z])(?=[13]/2)", "^", text)
    text = re.sub(r"\^\(?(\d)/2\)?", lambda half: f"^{int(half[1]) / 2}", text)
    text = re.sub(r"^(?:[x\u00d7] ?)?(?:1[eE]-0?6|10\^?-6) *\*?", "ppm ", text)
    text = re.sub(r"\bdeg(?:rees?)? ?([CFK])\b", "\u00b0\\1", text).replace("\u00b0 ", "\u00b0")
    text = re.sub(r"(?<=[a-zA-Z])(-?\d(?:\.\d)?)(?![\d.])", r"^\1", text)  # mm2, s-1
    text = re.sub(r"(?<=[a-zA-Z\d])(?=\u00b0)|(?<=\d)(?=[a-zA-Z])", " ", text)  # m2K, kg°C
    text = re.sub(r"(?<=[/(])(c?m|mm|kg|g)(K|h)\b", r"\1 \2", text)  # W/mK is not per millikelvin
    text = re.sub(r"\b((?:da|[kMcm\u00b5])?N|kgf|kp)(mm|cm|m)\b", r"\1 \2", text)
    text = re.sub(r"\b(MPa|ksi)(m|mm|in)\^", r"\1 \2^", text)
    text = re.sub(r"\s*[\u00b7\u22c5\u2022\u00d7]\s*|(?<=[a-zA-Z\d])[.-](?=[a-zA-Z\u00b0])", " ", text)
    text = re.sub(r"(?<=\d) +(?=\w+\^0\.5)", "*", text)  # the root in N/mm^2 m^0.5 is above the stroke
    # All that follows a stroke without an operator is under it, as in W/m K.
    text = re.sub(r"/([^/*()]+)", lambda below: f"/({below[1].strip()})", text.replace(" /", "/"))
    text = re.sub(r"(?<=[\w)%]) +(?=[\w(\u00b0])", "*", re.sub(r" +per +", "/", text.strip()))
    text = re.sub(r"[^\W\d]\w*|\u00b0[CFK]", _word, text)
    text = (
        re.sub(rf"^{_TURN}(?=/\(?(?:min|s|h))", "turn", text) if "revs" not in unit else text.replace("count/", "turn/")
    )
    text = re.sub(r"^(?:rev|revolutions?|turns?)$", "count", text)  # a bearing's life
    # A pound or a kilogram on an area or at a lever is a force.
    text = re.sub(r"^(lb|kg)(?=/\(?(?:in|ft|mm|cm)\^2\)?$)|^(lb)(?=/\(?in\)?$)", r"\1\2f", text)
    text = re.sub(r"^(lb|oz|kg)(?=\*(?:in|ft)$)|(?<=^(?:in|ft)\*)(lb|oz)$", r"\1\2f", text)
    return f"1{text}" if text.startswith("/") else text


def _word(match: re.Match[str]) -> str:
    word = match[0]
    if word in _AMBIGUOUS:
        raise InputError(f"'{word}' is easily misread. {_AMBIGUOUS[word]}")
    word = _ANY_CASE.get(word.casefold(), word)
    return _MEANINGS.get(word.casefold() if "cycle" in word.casefold() and word[0] != "M" else word, word)
