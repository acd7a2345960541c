"""Puts pydantic's faults into words that name the key and the mend."""

import re

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from mechrel.errors import suggestion
from mechrel.study.language.fields import UnknownKeyError

_PLAINER_WORDS = {
    "Input should": "must",
    "a valid dictionary": "a mapping of names",
    "a valid tuple": "a list",
    "Tuple": "the list",
}
_MOST_QUOTED = 60  # characters of a wrong value


def explained(error: ValidationError) -> str:
    """The first fault, as `key: what to do`. A misspelt key goes first, since it also shows as a missing one."""
    faults = error.errors()
    misspelt = [fault for fault in faults if isinstance(_cause(fault), UnknownKeyError)]
    fault = (misspelt or faults)[0]
    if key := _key_of(fault):
        return f"{key}: {_message(fault)}"
    return _message(fault)


def _cause(fault: ErrorDetails) -> Exception | None:
    return fault.get("ctx", {}).get("error")


def _key_of(fault: ErrorDetails) -> str:
    steps = list(fault["loc"])
    cause = _cause(fault)
    if isinstance(cause, UnknownKeyError):
        steps.append(cause.key)
    key = ""
    for step in steps:
        if isinstance(step, int):
            key += f"[{step}]"
        else:
            key += f".{step}"
    return key.lstrip(".")


def _message(fault: ErrorDetails) -> str:
    if (cause := _cause(fault)) is not None:
        return str(cause)
    if fault["type"] == "missing":
        return "this is required. Add it."
    given = str(fault["input"])
    if fault["type"] == "literal_error":
        choices = [word or number for word, number in re.findall(r"'([^']*)'|(\d+)", fault["ctx"]["expected"])]
        return f"'{given}' is not a choice here. {suggestion(given, choices, 'choices')}"
    wording = fault["msg"]
    for theirs, ours in _PLAINER_WORDS.items():
        wording = wording.replace(theirs, ours)
    return f"{wording}; it is {given[:_MOST_QUOTED]}."
