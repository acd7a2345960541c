"""The pieces that an expression is compiled to. Each takes the values of the names, and gives a number or an array.

A condition gives 1 where it holds and 0 where it does not, and NaN where it cannot be told.
"""

import ast
import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.study.language.functions import FUNCTIONS

Evaluator = Callable[[Values], Any]
Operator = Callable[..., Any]

# A condition that fails must fall short by more than zero, and by so little that a sum of such stays finite.
_LEAST_DISTANCE = 1e-300
_GREATEST_DISTANCE = 1e300


def _power(base: Any, exponent: Any) -> Any:
    """Small whole powers by multiplying, which is thirty times faster than `pow`."""
    if np.ndim(exponent) == 0:
        if exponent == 3:
            return base * base * base
        if exponent == 4:
            square = base * base
            return square * square
    return np.power(base, exponent)


ARITHMETIC: dict[type, Operator] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: _power,
    ast.Mod: np.mod,
}
COMPARISONS: dict[type, Operator] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def constant(number: float) -> Evaluator:
    """Always this number, as a float of NumPy's, so that dividing by zero raises no exception."""
    try:
        value = np.float64(number)
    except OverflowError:
        raise InputError("a number is too large.") from None
    return lambda _: value


def negative(operand: Evaluator) -> Evaluator:
    """Minus the operand."""
    return lambda values: -operand(values)


def chain(first: Evaluator, steps: Sequence[tuple[Operator, Evaluator]]) -> Evaluator:
    """From left to right, as in `first + a - b`."""

    def evaluate(values: Values) -> Any:
        result = first(values)
        for operator, operand in steps:
            result = operator(result, operand(values))
        return result

    return evaluate


def combined(operator: Operator, parts: Sequence[Evaluator]) -> Evaluator:
    """One operator between all of the parts."""
    return lambda values: reduce(operator, (part(values) for part in parts))


def comparison(operators: Sequence[Operator], operands: Sequence[Evaluator]) -> Evaluator:
    """Whether each operator holds between its two neighbours, as in `a < b <= c`."""

    def evaluate(values: Values) -> Any:
        sides = [operand(values) for operand in operands]
        result: Any = 1.0
        for operator, left, right in zip(operators, sides, sides[1:], strict=False):
            is_unknown = np.isnan(left) | np.isnan(right)
            result = result * np.where(is_unknown, np.nan, operator(left, right))
        return result

    return evaluate


def negation(condition: Evaluator) -> Evaluator:
    """Whether the condition fails."""
    return lambda values: 1 - _truth(condition(values))


def all_of(conditions: Sequence[Evaluator]) -> Evaluator:
    """Whether every condition holds."""
    return lambda values: np.min(_truths(conditions, values), axis=0)


def any_of(conditions: Sequence[Evaluator]) -> Evaluator:
    """Whether at least one condition holds."""
    return lambda values: np.max(_truths(conditions, values), axis=0)


def shortfall(condition: Evaluator, gap: Evaluator, is_wanted: bool) -> Evaluator:
    """Zero where the condition holds, and elsewhere the size of the `gap`. Unless it `is_wanted`, the reverse."""

    def evaluate(values: Values) -> Any:
        is_true = _truth(condition(values))
        distance = np.nan_to_num(np.abs(gap(values)), nan=_GREATEST_DISTANCE)
        distance = distance.clip(_LEAST_DISTANCE, _GREATEST_DISTANCE)
        if is_wanted:
            return (1 - is_true) * distance
        return is_true * distance

    return evaluate


def call(name: str, positional: Sequence[Evaluator], named: Mapping[str, Evaluator]) -> Evaluator:
    """One of the listed functions. Arguments that do not suit it are refused now, not when it is evaluated."""
    if name not in FUNCTIONS:
        raise InputError(f"the function '{name}' is not allowed. {suggestion(name, FUNCTIONS, 'functions')}")
    function = FUNCTIONS[name]
    if isinstance(function, np.ufunc):
        if named or len(positional) != function.nin:
            noun = "arguments" if function.nin > 1 else "argument"
            raise InputError(f"{name} takes {function.nin} unnamed {noun}.")
    else:
        _check_arguments(name, inspect.signature(function), positional, named)

    def evaluate(values: Values) -> Any:
        arguments = [argument(values) for argument in positional]
        keywords = {word: argument(values) for word, argument in named.items()}
        return function(*arguments, **keywords)

    return evaluate


def _check_arguments(
    name: str, signature: inspect.Signature, positional: Sequence[Evaluator], named: Mapping[str, Evaluator]
) -> None:
    for word in named:
        if word not in signature.parameters:
            raise InputError(f"{name} has no argument '{word}'. {suggestion(word, signature.parameters, 'arguments')}")
    try:
        signature.bind(*positional, **named)
    except TypeError as error:
        raise InputError(f"{name}({', '.join(signature.parameters)}): {error}.") from None


def _truth(value: Any) -> Any:
    """1 for any number but zero. Unlike `value != 0`, it passes a NaN on."""
    return np.sign(np.abs(value))


def _truths(conditions: Sequence[Evaluator], values: Values) -> Any:
    results = [condition(values) for condition in conditions]
    return _truth(np.broadcast_arrays(*results))
