"""Arithmetic expressions, parsed against a whitelist and evaluated on arrays. Nothing is passed to `eval`."""

import ast
import keyword
import re
import unicodedata
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mechrel import limits
from mechrel.arrays import Values
from mechrel.errors import InputError
from mechrel.study.language import evaluators
from mechrel.study.language.evaluators import ARITHMETIC, COMPARISONS, Evaluator
from mechrel.study.language.functions import STATISTICS

Choices = dict[int, int]
"""For some calls of min and max, each known by its place in the text, the number of one argument."""

_LOGICAL_WORDS = ("and", "or", "not")
# Engineers name variables `yield` and `lambda`, so Python's keywords are masked before parsing.
_MASK = "_keyword_"
_MASKED_WORDS = [word for word in keyword.kwlist if word not in _LOGICAL_WORDS]
_KEYWORDS = re.compile(rf"\b({'|'.join(_MASKED_WORDS)})\b")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00d7": "*", "^": "**"})
_NUMBER_WITH_UNIT = re.compile(r"[-\d.e]+ +[^\W\d]")
_OF_A_NAME = (*STATISTICS, "pf")  # these take a name, and not its value
_LONGEST_QUOTE = 80  # characters of an expression that an error repeats, so that it fits a line
_ALLOWED = "Use numbers, names, + - * / **, comparisons and the listed functions."


def is_name(text: str) -> bool:
    """Whether an expression could read a quantity of this name."""
    return text.isidentifier() and not text.startswith("_") and text not in _LOGICAL_WORDS


class Expression:
    """`names` holds what it reads: plain names, `fit.parameter`, `mean(name)`, `std(name)` and `pf(event)`.

    `forced` picks the argument that governs in some of its calls of min and max.
    """

    def __init__(self, source: str | float, forced: Choices | None = None) -> None:
        self.source = source
        self.names: set[str] = set()
        self.is_condition = False
        self.is_negation = False
        self.outer_extreme: str | None = None  # "min" or "max", if the whole of it is a call of that
        self._forced = forced or {}
        self._choices: list[Choices] = []  # one for each argument of each such call, with those that lead to it
        self._path: Choices = {}  # the choices that lead to what is being compiled
        if not isinstance(source, str):
            self._evaluate = evaluators.constant(source)
            return
        self._body = _parsed(source)
        # Python's parser normalises the letters of a name, but the study knows it as it was written.
        self._spellings = {unicodedata.normalize("NFKC", word): word for word in re.findall(r"\w+", source)}
        self._evaluate = self._compile(self._body, 0)
        self.is_condition = isinstance(self._body, ast.Compare | ast.BoolOp)
        self.is_negation = isinstance(self._body, ast.UnaryOp) and isinstance(self._body.op, ast.Not)

    def __call__(self, values: Values) -> Any:
        with np.errstate(all="ignore"):
            return self._evaluate(values)

    def __repr__(self) -> str:
        return f"Expression({self.source!r})"

    def variants(self) -> list["Expression"]:
        """What it would be if one argument of a min or a max always governed, for each such argument."""
        return [Expression(self.source, choices) for choices in self._choices]

    def outer_arguments(self) -> list["Expression"]:
        """Of the call that `outer_extreme` names."""
        return [Expression(self.source, choices) for choices in self._choices if len(choices) == 1]

    def calls_of(self, function: str) -> list[tuple[list["Expression"], dict[str, "Expression"]]]:
        """The positional and the named arguments of each call that it makes of a function."""
        if not isinstance(self.source, str):
            return []
        calls = []
        for node in ast.walk(self._body):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == function:
                named = {str(word.arg): self._part(word.value) for word in node.keywords}
                calls.append(([self._part(argument) for argument in node.args], named))
        return calls

    def _part(self, node: ast.expr) -> "Expression":
        def as_written(word: re.Match[str]) -> str:
            bare = word[0].removeprefix(_MASK)
            return self._spellings.get(bare, bare)

        return Expression(re.sub(r"\w+", as_written, ast.unparse(node)))

    def shortfall(self, conditions: Mapping[str, "Expression"]) -> Evaluator:
        """For a condition: zero where it holds, and elsewhere a measure of how far it is from holding.

        `conditions` are the formulas of any names in it that stand for conditions themselves.
        """
        if not isinstance(self.source, str):
            return evaluators.negation(self)
        return self._whole_shortfall(conditions, is_wanted=True)

    def _whole_shortfall(self, conditions: Mapping[str, "Expression"], is_wanted: bool) -> Evaluator:
        copy = Expression(self.source)  # compiling adds to an expression's choices, which must stay as they are
        return copy._shortfall(self._body, conditions, is_wanted)

    def _shortfall(self, node: ast.expr, conditions: Mapping[str, "Expression"], is_wanted: bool) -> Evaluator:
        """Of `node` from being true; or, unless it `is_wanted`, from being false."""
        match node:
            case ast.UnaryOp(op=ast.Not()):
                return self._shortfall(node.operand, conditions, not is_wanted)
            case ast.Name():
                named = conditions.get(self._name(node))
                if named is not None and isinstance(named.source, str):
                    return named._whole_shortfall(conditions, is_wanted)
            case ast.BoolOp():
                parts = [self._shortfall(part, conditions, is_wanted) for part in node.values]
                needs_every_part = isinstance(node.op, ast.And) == is_wanted
                if needs_every_part:
                    return evaluators.combined(np.add, parts)
                return evaluators.combined(np.minimum, parts)
            case ast.Compare() if len(node.ops) > 1:
                return self._shortfall(_as_conjunction(node), conditions, is_wanted)
        condition = self._compile(node, 0)
        if isinstance(node, ast.Compare):
            gap = self._compile(ast.BinOp(node.left, ast.Sub(), node.comparators[0]), 0)
        else:
            gap = evaluators.constant(1)  # it has no sides to tell a distance by
        return evaluators.shortfall(condition, gap, is_wanted)

    def _compile(self, node: ast.expr, depth: int) -> Evaluator:
        if depth > limits.EXPRESSION_DEPTH:
            raise InputError(
                f"the expression is nested more than {limits.EXPRESSION_DEPTH} deep. Split it under `derived`."
            )
        match node:
            case ast.Constant(value=int() | float() as number):
                return evaluators.constant(number)
            case ast.Name(id="pi"):
                return evaluators.constant(np.pi)
            case ast.Name():
                return self._reader(self._name(node))
            case ast.Attribute(value=ast.Name(id=fit)):
                return self._reader(self._dotted_name([fit, node.attr]))
            case ast.Call(func=ast.Name(id=name), args=[ast.Name() as subject], keywords=[]) if name in _OF_A_NAME:
                return self._reader(f"{name}({self._name(subject)})")
            case ast.Call(func=ast.Name(id="min" | "max" as name), args=[_, _, *_], keywords=[]):
                return self._extreme(name, node, depth)
            case ast.Call(func=ast.Name(id=name)) if all(word.arg for word in node.keywords):
                return self._call(name.removeprefix(_MASK), node, depth)
            case ast.UnaryOp(op=ast.UAdd()):
                return self._compile(node.operand, depth + 1)
            case ast.UnaryOp(op=ast.USub()):
                return evaluators.negative(self._compile(node.operand, depth + 1))
            case ast.UnaryOp(op=ast.Not()):
                return evaluators.negation(self._compile(node.operand, depth + 1))
            case ast.BinOp() if type(node.op) in ARITHMETIC:
                return self._arithmetic(node, depth)
            case ast.Compare() if all(type(operator) in COMPARISONS for operator in node.ops):
                operators = [COMPARISONS[type(operator)] for operator in node.ops]
                return evaluators.comparison(operators, self._compile_each([node.left, *node.comparators], depth + 1))
            case ast.BoolOp(op=ast.And()):
                return evaluators.all_of(self._compile_each(node.values, depth + 1))
            case ast.BoolOp(op=ast.Or()):
                return evaluators.any_of(self._compile_each(node.values, depth + 1))
            case ast.Tuple():
                raise InputError(f"'{_shortened(str(self.source))}' holds a stray comma. Write decimals with a point.")
        raise InputError(
            f"'{_shortened(str(self.source))}' holds code that is not allowed in an expression. {_ALLOWED}"
        )

    def _compile_each(self, nodes: list[ast.expr], depth: int) -> list[Evaluator]:
        return [self._compile(node, depth) for node in nodes]

    def _arithmetic(self, node: ast.expr, depth: int) -> Evaluator:
        """A long sum is nested to its left. It becomes a loop, so that it does not count as deep."""
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in ARITHMETIC:
            operator = ARITHMETIC[type(node.op)]
            steps.append((operator, self._compile(node.right, depth + 1)))
            node = node.left
        steps.reverse()
        return evaluators.chain(self._compile(node, depth + 1), steps)

    def _extreme(self, name: str, node: ast.Call, depth: int) -> Evaluator:
        if depth == 0 and not self._forced:
            self.outer_extreme = name
        place = node.col_offset
        if place in self._forced:
            governing = node.args[self._forced[place]]
            return self._compile(governing, depth + 1)
        outer_path = self._path
        arguments = []
        for number, argument in enumerate(node.args):
            self._path = outer_path | {place: number}
            self._choices.append(self._forced | self._path)
            arguments.append(self._compile(argument, depth + 1))
        self._path = outer_path
        return evaluators.call(name, arguments, {})

    def _call(self, name: str, node: ast.Call, depth: int) -> Evaluator:
        named = {str(word.arg): self._compile(word.value, depth + 1) for word in node.keywords}
        positional = self._compile_each(node.args, depth + 1)
        if name == "pf":
            raise InputError("pf takes the name of one event, as in pf(fatigue).")
        if name in STATISTICS:
            raise InputError(f"{name} takes the name of one quantity, as in {name}(stress).")
        return evaluators.call(name, positional, named)

    def _name(self, node: ast.Name) -> str:
        return self._dotted_name([node.id])

    def _dotted_name(self, masked_words: list[str]) -> str:
        words = [word.removeprefix(_MASK) for word in masked_words]
        if not all(is_name(word) for word in words):
            raise InputError(f"'{'.'.join(words)}' is not allowed in an expression. {_ALLOWED}")
        return ".".join(self._spellings.get(word, word) for word in words)

    def _reader(self, name: str) -> Evaluator:
        self.names.add(name)
        return lambda values: values[name]


def _parsed(source: str) -> ast.expr:
    if len(source) > limits.EXPRESSION_LENGTH:
        raise InputError(
            f"the expression is longer than {limits.EXPRESSION_LENGTH:,} characters. Split it under `derived`."
        )
    one_line = " ".join(source.translate(_TYPOGRAPHY).split())
    text = _KEYWORDS.sub(rf"{_MASK}\1", one_line)
    if "#" in text:  # Python would drop the rest as a comment
        raise _not_an_expression(source, text, "it holds a #")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text, mode="eval").body
    except SyntaxError as error:
        raise _not_an_expression(source, text, error.msg) from None
    except (ValueError, RecursionError, MemoryError):
        raise _not_an_expression(source, text, "it is too deeply nested") from None


def _not_an_expression(source: str, text: str, reason: str) -> InputError:
    message = f"'{_shortened(source)}' is not an expression ({reason}). {_ALLOWED}"
    if _NUMBER_WITH_UNIT.match(text):
        message += " A number with a unit is written {value: 750, unit: MPa}."
    return InputError(message)


def _as_conjunction(chained: ast.Compare) -> ast.BoolOp:
    """`a < b < c` as `a < b and b < c`."""
    middle = chained.comparators[0]
    first = ast.Compare(chained.left, chained.ops[:1], [middle])
    rest = ast.Compare(middle, chained.ops[1:], chained.comparators[1:])
    return ast.BoolOp(ast.And(), [first, rest])


def _shortened(text: str) -> str:
    if len(text) <= _LONGEST_QUOTE:
        return text
    return text[: _LONGEST_QUOTE - len("...")] + "..."
