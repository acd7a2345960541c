"""Arithmetic expressions, parsed against a whitelist and evaluated on arrays. Nothing is passed to `eval`."""

import ast
import inspect
import keyword
import re
import unicodedata
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from mechrel import limits
from mechrel.arrays import Values
from mechrel.errors import InputError, suggestion
from mechrel.study.language.functions import FUNCTIONS, STATISTICS

Evaluator = Callable[[Values], Any]
Choices = dict[int, int]
"""For some calls of min and max, each known by its place in the text, the number of one argument."""


def _power(base: Any, exponent: Any) -> Any:
    """Small whole powers by multiplying, which is thirty times faster than `pow`."""
    if np.ndim(exponent) == 0 and exponent in (3, 4):
        square = base * base
        return square * (base if exponent == 3 else square)
    return np.power(base, exponent)


_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: _power,
    ast.Mod: np.mod,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
# Engineers name variables `yield` and `lambda`, so Python's keywords are masked before parsing.
_MASK = "_keyword_"
_KEYWORDS = re.compile(rf"\b({'|'.join(word for word in keyword.kwlist if word not in ('and', 'or', 'not'))})\b")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00d7": "*", "^": "**"})
_OF_A_NAME = (*STATISTICS, "pf")
_ALLOWED = "Use numbers, names, + - * / **, comparisons and the listed functions."


def is_name(text: str) -> bool:
    """Whether an expression could read a quantity of this name."""
    return text.isidentifier() and not text.startswith("_") and text not in ("and", "or", "not")


class Expression:
    """`names` holds what it reads: plain names, `fit.parameter`, `mean(name)`, `std(name)` and `pf(event)`.

    `forced` picks the argument that governs in some of its calls of min and max.
    """

    def __init__(self, source: str | float, forced: Choices | None = None) -> None:
        self.source = source
        self.names: set[str] = set()
        self.is_condition = self.is_negation = False
        self.outer_extreme: str | None = None  # "min" or "max", if the whole of it is a call of that
        self._forced = forced or {}
        self._choices: list[Choices] = []  # one for each argument of each such call, with those that lead to it
        self._path: Choices = {}
        if not isinstance(source, str):
            self._evaluate = _constant(source)
            return
        if len(source) > limits.EXPRESSION_LENGTH:
            raise InputError(
                f"the expression is longer than {limits.EXPRESSION_LENGTH:,} characters. Split it under `derived`."
            )
        text = _KEYWORDS.sub(rf"{_MASK}\1", " ".join(source.translate(_TYPOGRAPHY).split()))
        try:
            if "#" in text:
                raise SyntaxError("it holds a #")
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(text, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            reason = error.msg if isinstance(error, SyntaxError) else "it is too deeply nested"
            hint = (
                " A number with a unit is written {value: 750, unit: MPa}."
                if re.match(r"[-\d.e]+ +[^\W\d]", text)
                else ""
            )
            raise InputError(f"'{_shortened(source)}' is not an expression ({reason}). {_ALLOWED}{hint}") from None
        self._spellings = {unicodedata.normalize("NFKC", word): word for word in re.findall(r"\w+", source)}
        self._evaluate = self._compile(tree.body, 0)
        self.is_condition = isinstance(tree.body, ast.Compare | ast.BoolOp)
        self.is_negation = isinstance(tree.body, ast.UnaryOp) and isinstance(tree.body.op, ast.Not)
        self._body = tree.body

    def __call__(self, values: Values) -> Any:
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    def shortfall(self, conditions: Mapping[str, "Expression"]) -> Evaluator:
        """For a condition: zero where it holds, and elsewhere a measure of how far it is from holding.

        `conditions` are the formulas of any names in it that stand for conditions themselves.
        """
        if not isinstance(self.source, str):
            return lambda values: 1 - np.sign(np.abs(self(values)))
        return Expression(self.source)._shortfall(self._body, conditions, is_wanted=True)

    def _shortfall(self, node: ast.expr, conditions: Mapping[str, "Expression"], is_wanted: bool) -> Evaluator:
        """Of `node` from being true; or, unless it `is_wanted`, from being false."""
        match node:
            case ast.UnaryOp(op=ast.Not()):
                return self._shortfall(node.operand, conditions, not is_wanted)
            case ast.Name() if isinstance((named := conditions.get(self._name(node), Expression(0))).source, str):
                return Expression(named.source)._shortfall(named._body, conditions, is_wanted)
            case ast.BoolOp():
                parts = [self._shortfall(each, conditions, is_wanted) for each in node.values]
                combine = np.add if isinstance(node.op, ast.And) == is_wanted else np.minimum
                return lambda values: reduce(combine, (part(values) for part in parts))
            case ast.Compare(left=left, ops=[first, _, *_], comparators=[middle, *others]):
                halves: list[ast.expr] = [
                    ast.Compare(left, [first], [middle]),
                    ast.Compare(middle, node.ops[1:], others),
                ]
                return self._shortfall(ast.BoolOp(ast.And(), halves), conditions, is_wanted)
        truth = self._compile(node, 0)
        sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else [ast.Constant(0), ast.Constant(1)]
        gap = self._compile(ast.BinOp(sides[0], ast.Sub(), sides[1]), 0)

        def evaluate(values: Values) -> Any:
            is_true = np.sign(np.abs(truth(values)))
            distance = np.nan_to_num(np.abs(gap(values)), nan=1e300).clip(1e-300, 1e300)
            return (1 - is_true if is_wanted else is_true) * distance

        return evaluate

    def variants(self) -> list["Expression"]:
        """What it would be if one argument of a min or a max always governed, for each such argument."""
        return [Expression(self.source, choices) for choices in self._choices]

    def outer_arguments(self) -> list["Expression"]:
        """Of the call that `outer_extreme` names."""
        return [Expression(self.source, choices) for choices in self._choices if len(choices) == 1]

    def _extreme(self, name: str, node: ast.Call, inner: Callable[[ast.expr], Evaluator]) -> Evaluator:
        if node.col_offset in self._forced:
            return inner(node.args[self._forced[node.col_offset]])
        path, arguments = self._path, []
        for number, argument in enumerate(node.args):
            self._path = {**path, node.col_offset: number}
            self._choices.append({**self._forced, **self._path})
            arguments.append(inner(argument))
        self._path = path
        return _call(name, arguments, {})

    def __repr__(self) -> str:
        return f"Expression({self.source!r})"

    def _compile(self, node: ast.expr, depth: int) -> Evaluator:
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"the expression is nested more than {limits.EXPRESSION_DEPTH} deep. Split it under `derived`."
            )

        def inner(child: ast.expr) -> Evaluator:
            return self._compile(child, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as number):
                return _constant(number)
            case ast.Name(id="pi"):
                return _constant(np.pi)
            case ast.Name() | ast.Attribute(value=ast.Name()):
                return self._reader(self._name(node))
            case ast.Call(func=ast.Name(id=name), args=[ast.Name() as subject], keywords=[]) if name in _OF_A_NAME:
                return self._reader(f"{name}({self._name(subject)})")
            case ast.Call(func=ast.Name(id="min" | "max" as name), args=[_, _, *_], keywords=[]):
                if depth == 0 and not self._forced:
                    self.outer_extreme = name
                return self._extreme(name, node, inner)
            case ast.Call(func=ast.Name(id=name)) if all(word.arg for word in node.keywords):
                named = {str(word.arg): inner(word.value) for word in node.keywords}
                return _call(name.removeprefix(_MASK), [inner(argument) for argument in node.args], named)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Not()):
                operand, operator = inner(node.operand), node.op
                if isinstance(operator, ast.Not):
                    return lambda values: 1 - np.sign(np.abs(operand(values)))
                return operand if isinstance(operator, ast.UAdd) else lambda values: -operand(values)
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                steps = []
                while isinstance(node, ast.BinOp) and type(node.op) in _ARITHMETIC:  # a long sum is a loop
                    steps.append((_ARITHMETIC[type(node.op)], inner(node.right)))
                    node = node.left
                return _chain(inner(node), steps[::-1])
            case ast.Compare() if all(type(operator) in _COMPARISONS for operator in node.ops):
                return _comparison(
                    [_COMPARISONS[type(op)] for op in node.ops], [*map(inner, [node.left, *node.comparators])]
                )
            case ast.BoolOp():
                combine, parts = np.min if isinstance(node.op, ast.And) else np.max, [*map(inner, node.values)]
                return lambda values: combine(np.sign(np.abs(np.broadcast_arrays(*(p(values) for p in parts)))), axis=0)
            case ast.Tuple():
                raise InputError(f"'{_shortened(str(self.source))}' holds a stray comma. Write decimals with a point.")
        raise InputError(
            f"'{_shortened(str(self.source))}' holds code that is not allowed in an expression. {_ALLOWED}"
        )

    def _name(self, node: ast.expr) -> str:
        words = [node.value.id, node.attr] if isinstance(node, ast.Attribute) else [node.id]  # type: ignore[attr-defined]
        words = [word.removeprefix(_MASK) for word in words]
        if not all(map(is_name, words)):
            raise InputError(f"'{'.'.join(words)}' is not allowed in an expression. {_ALLOWED}")
        return ".".join(self._spellings.get(word, word) for word in words)

    def _reader(self, name: str) -> Evaluator:
        self.names.add(name)
        return lambda values: values[name]


def _shortened(text: str) -> str:
    return text if len(text) <= 80 else text[:77] + "..."


def _constant(number: float) -> Evaluator:
    try:
        value = np.float64(number)
    except OverflowError:
        raise InputError("a number is too large.") from None
    return lambda _: value


def _chain(first: Evaluator, steps: list[tuple[Callable[..., Any], Evaluator]]) -> Evaluator:
    def evaluate(values: Values) -> Any:
        result = first(values)
        for operator, operand in steps:
            result = operator(result, operand(values))
        return result

    return evaluate


def _comparison(operators: list[Callable[..., Any]], operands: list[Evaluator]) -> Evaluator:
    def evaluate(values: Values) -> Any:
        sides = [operand(values) for operand in operands]
        result: Any = 1.0
        for operator, left, right in zip(operators, sides, sides[1:], strict=False):
            result = result * np.where(np.isnan(left) | np.isnan(right), np.nan, operator(left, right))
        return result

    return evaluate


def _call(name: str, positional: list[Evaluator], named: dict[str, Evaluator]) -> Evaluator:
    if name in _OF_A_NAME:
        subject, example = ("event", "fatigue") if name == "pf" else ("quantity", "stress")
        raise InputError(f"{name} takes the name of one {subject}, as in {name}({example}).")
    if name not in FUNCTIONS:
        raise InputError(f"the function '{name}' is not allowed. {suggestion(name, FUNCTIONS, 'functions')}")
    target = FUNCTIONS[name]
    if isinstance(target, np.ufunc):
        if named or len(positional) != target.nin:
            raise InputError(f"{name} takes {target.nin} unnamed argument{'s' * (target.nin > 1)}.")
    else:
        signature = inspect.signature(target)
        for word in named:
            if word not in signature.parameters:
                raise InputError(
                    f"{name} has no argument '{word}'. {suggestion(word, signature.parameters, 'arguments')}"
                )
        try:
            signature.bind(*positional, **named)
        except TypeError as error:
            raise InputError(f"{name}({', '.join(signature.parameters)}): {error}.") from None
    return lambda values: target(
        *(part(values) for part in positional), **{k: part(values) for k, part in named.items()}
    )
