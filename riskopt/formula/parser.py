"""This module parses formulas. Text is matched against a grammar and an allow-list, and is never executed."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import field
from functools import lru_cache, reduce
from typing import NamedTuple, NoReturn

from riskopt import limits
from riskopt.errors import suggest
from riskopt.formula import expression as ex
from riskopt.formula import special, sums
from riskopt.formula.expression import Expr
from riskopt.immutable import immutable

# A name starts with a letter of any script, and may go on with digits, primes and combining accents: γ_M, f'c, x̄.
NAME = re.compile(r"[^\W\d][\w'′’\u0300-\u036f]*")
_DIGITS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_DIGITS + "⁻⁺", "0123456789-+")
_TYPESET = str.maketrans(dict(zip("−–‐‑×·⋅∙∗÷∕⁄", "----*****///", strict=True)) | {"≤": "<=", "≥": ">=", "≠": "!="})
_TOKEN = re.compile(
    rf"\s*(?:(?P<raised>[⁻⁺]?[{_DIGITS}]+)|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|<=|>=|==|!=|[-+*/^(),<>])|(?P<other>\S))"
)

_QUOTES = " \"'"
Builder = Callable[..., Expr]
_ONE_ARGUMENT: dict[str, Builder] = {
    function.name: function
    for function in (
        *(ex.absolute, ex.sqrt, ex.exp, ex.log, ex.log10, ex.sin, ex.cos, ex.tan),
        *(ex.normal_cdf, ex.normal_quantile),
        *(special.asin, special.acos, special.atan, special.sinh, special.cosh, special.tanh),
        *(special.erf, special.erfc, special.erf_inv, special.erfc_inv, special.log_gamma),
    )
} | {
    "gamma": special.gamma,
    # These give the deaths for a collapsed area in m², by consequence class (Holický, Diamantidis and Sýkora, Eq. 8).
    "fatalities_CC2": lambda area: ex.maximum(0.27 * ex.sqrt(area) - 1, 0),
    "fatalities_CC3": lambda area: ex.maximum(0.59 * area**0.56 - 1, 0),
}
_TWO_ARGUMENTS: dict[str, Builder] = {"gamma_lower": special.gamma_lower, "gamma_upper": special.gamma_upper}
_MANY_ARGUMENTS: dict[str, Builder] = {
    "min": lambda *arguments: reduce(ex.minimum, arguments),
    "max": lambda *arguments: reduce(ex.maximum, arguments),
}
INDICES = ("beta", "pf")  # These take a limit state's name, and `beta(name)` is read as one name.
FUNCTIONS = (*_MANY_ARGUMENTS, *_ONE_ARGUMENT, *_TWO_ARGUMENTS, "where", "accumulated")
_OTHER_NAMES = {
    "ln": "The natural logarithm is log().",
    **dict.fromkeys(("sum", "cumsum", "cumulative"), "The sum over the years until t is accumulated()."),
    **dict.fromkeys(("lgamma", "gammaln"), "The logarithm of gamma() is log_gamma()."),
    # Programs disagree on whether these are divided by gamma(a).
    **dict.fromkeys(
        ("gammainc", "gammaincc"),
        "Use gamma_lower(a, x) or gamma_upper(a, x), and divide by gamma(a) for the regularised function.",
    ),
    **dict.fromkeys(("floor", "ceil", "round"), "Write each step as where(x < 1, a, b), so that searches find it."),
}
_COMPARISONS: dict[str, Builder] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": ex.EQUAL,
    "!=": lambda a, b: 1 - ex.EQUAL(a, b),
}
_SUMS: dict[str, Builder] = {"+": operator.add, "-": operator.sub}
_PRODUCTS: dict[str, Builder] = {"*": operator.mul, "/": operator.truediv}
_REMEDIES = {
    ",": "Write decimals with a point; a comma only separates a function's arguments.",
    "%": "A percent sign follows a number, as in 15 %.",
    "=": "Give only the right-hand side; in a constraint or inside where(), compare with ==.",
    **dict.fromkeys(_COMPARISONS, "A comparison belongs first in where(a <= b, x, y)."),
}


class FormulaError(ValueError):
    """The text is not a formula."""


class _Call(NamedTuple):
    """This is a step in postfix order, which builds an expression from so many operands on the stack."""

    build: Builder
    arguments: int


@immutable
class Formula:
    """This is a parsed formula, with its numbers, names and operations in postfix order."""

    text: str
    postfix: tuple[float | str | _Call, ...] = field(compare=False, repr=False)

    @property
    def number(self) -> float | None:
        """Return the value of a formula that reads no names, or else None."""
        first = self.postfix[0]
        return first if len(self.postfix) == 1 and isinstance(first, float) else None

    @property
    def names(self) -> list[str]:
        """Return the names that the formula may read, each once. For `span²` these include `span`."""
        written = [item for item in self.postfix if isinstance(item, str)]
        return list(dict.fromkeys(written + [power[0] for name in written if (power := raised(name))]))

    @property
    def accumulates(self) -> bool:
        """Return whether the formula itself has a sum over the years."""
        return any(isinstance(item, _Call) and item.build is sums.accumulated for item in self.postfix)

    def build(self, resolve: Callable[[str], Expr]) -> Expr:
        """Return the formula's expression graph, given a function that returns the expression for a name."""
        stack: list[Expr] = []
        for item in self.postfix:
            if isinstance(item, _Call):
                stack[-item.arguments :] = [item.build(*stack[-item.arguments :])]
            else:
                stack.append(resolve(item) if isinstance(item, str) else ex.constant(item))
        return stack[0]


def number(value: float) -> Formula:
    """Return the formula that is just this number."""
    return Formula(repr(value), (float(value),))


@lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    """Parse the text of a formula. Parts that read no names are computed at once.

    Raises:
        FormulaError: The text is no formula. The message says where, and how to correct it.
    """
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"The formula has {len(text):,} characters; the limit is {limits.FORMULA_CHARACTERS:,}. "
            "Split it into parameters."
        )
    if dot := re.search(rf"(?<![\w.])[0-9]+·(?!10[\^⁻{_DIGITS}])[0-9]+", text):
        raise FormulaError(f"'{dot[0]}' may be a decimal or a product. Write a point, or *.")
    return Formula(text, _Parser(text.translate(_TYPESET)).formula())


def tokens(text: str) -> list[tuple[str, str]]:
    """Return the kind and the text of each token of a formula.

    The kinds are "number", "name", "sign", "raised" for a superscript, and "other". The last token is ("end", "").
    """
    return [
        (kind, token.translate(_LOWERED) if kind == "raised" else token)
        for kind, token, _ in _Parser(text.translate(_TYPESET)).tokens
    ]


def raised(name: str) -> tuple[str, int] | None:
    """Split a name with a superscript, such as `span²`, into its base and its power. Any other name gives None.

    Such a name is read as a power unless the study defines the name itself.
    """
    base = name.rstrip(_DIGITS)
    return (base, int(name[len(base) :].translate(_LOWERED))) if base and base != name else None


def comparisons(text: str) -> list[str]:
    """Return the comparison sign of each pair that `parse_inequality` gives for a text, or none for a formula."""
    return [match["sign"] for match in _signs(text.translate(_TYPESET)) for _ in range(1 + (match["sign"] == "=="))]


def _signs(text: str) -> list[re.Match[str]]:
    """Return the matches of the comparison signs that stand outside all brackets."""
    signs, depth = [], 0
    for match in _TOKEN.finditer(text):
        depth += {"(": 1, ")": -1}.get(match["sign"], 0)
        if depth == 0 and match["sign"] in _COMPARISONS:
            signs.append(match)
    return signs


def parse_inequality(text: str) -> list[tuple[Formula, Formula]]:
    """Parse a chain of comparisons, such as `1 <= x <= 2`.

    Returns:
        The lesser and the greater side of each comparison. An equality gives two pairs, one each way.

    Raises:
        FormulaError: The text has no comparison, has a `!=`, or has a side that is no formula.
    """
    signs = _signs(text := text.replace("≤", "<=").replace("≥", ">="))
    if not signs or any(match["sign"] == "!=" for match in signs):
        raise FormulaError(
            f"'{text[:70]}' is no inequality or equality. Write one with <=, >= or ==, such as 'beta(collapse) >= 4.2'."
        )
    starts, ends = [0, *(match.end() for match in signs)], [*(match.start() for match in signs), len(text)]
    sides = [parse(text[start:end].strip()) for start, end in zip(starts, ends, strict=True)]
    pairs = []
    for match, left, right in zip(signs, sides, sides[1:], strict=False):
        pairs += [(left, right)] * (">" not in match["sign"]) + [(right, left)] * ("<" not in match["sign"])
    return pairs


class _Parser:
    """This class parses a formula by recursive descent, and writes it to `postfix`.

    From the loosest to the tightest binding, the levels are sums, products, signs, powers and atoms.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            (kind, match[kind], match.start(kind))
            for match in _TOKEN.finditer(text.rstrip())
            if (kind := match.lastgroup)
        ]
        self.tokens.append(("end", "", len(text)))
        self.position = 0
        self.depth = 0
        self.postfix: list[float | str | _Call] = []

    def formula(self) -> tuple[float | str | _Call, ...]:
        """Parse the whole text, and return it in postfix order."""
        self.sum()
        self.expect("")
        return tuple(self.postfix)

    @property
    def ahead(self) -> str:
        """Return the text of the next token, which is empty at the end."""
        return self.tokens[self.position][1]

    def advance(self) -> str:
        """Consume the next token, and return its text."""
        self.position += 1
        return self.tokens[self.position - 1][1]

    def sum(self) -> None:
        """Parse products that are added and subtracted."""
        self.chain(self.product, _SUMS)

    def product(self) -> None:
        """Parse factors that are multiplied and divided."""
        self.chain(self.signed, _PRODUCTS)

    def chain(self, operand: Callable[[], None], operators: dict[str, Builder]) -> None:
        """Parse operands that are joined by these operators, from left to right."""
        operand()
        while self.ahead in operators:
            build = operators[self.advance()]
            operand()
            self.emit(build, 2)

    def signed(self) -> None:
        """Parse a factor with its leading signs and its exponent."""
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            self.fail(f"It is nested more than {limits.FORMULA_DEPTH} deep. Split it into parameters.")
        if self.ahead in _SUMS:
            negative = self.advance() == "-"
            self.signed()
            if negative:
                self.emit(operator.neg, 1)
        else:
            self.atom()
            if self.tokens[self.position][0] == "raised":
                self.push(float(self.advance().translate(_LOWERED)))
                self.emit(operator.pow, 2)
            if self.ahead in ("^", "**"):
                self.advance()
                self.signed()
                self.emit(operator.pow, 2)
        self.depth -= 1

    def atom(self) -> None:
        """Parse a number, a name, a call of a function or a sum in brackets."""
        kind = self.tokens[self.position][0]
        if kind == "number":
            value = float(self.advance())
            self.push(value / 100 if self.ahead == "%" and self.advance() else value)
        elif kind == "name":
            name = self.advance()
            if self.ahead == "(" and name in INDICES:
                self.index_of_limit_state(name)
            elif self.ahead == "(":
                self.call(name)
            else:
                self.postfix.append(name)
        elif self.ahead == "(":
            self.advance()
            self.sum()
            self.expect(")")
        else:
            self.unexpected("Put a number, a name or a bracket there.")

    def index_of_limit_state(self, index: str) -> None:
        """Parse `beta(name)` or `pf(name)` as one name. A limit state's name may hold spaces and hyphens."""
        start = self.tokens[self.position][2] + 1
        while self.ahead not in (")", ""):
            self.advance()
        self.postfix.append(f"{index}({self.text[start : self.tokens[self.position][2]].strip(_QUOTES)})")
        self.expect(")")

    def call(self, name: str) -> None:
        """Parse the arguments of the function of this name, which must be on the allow-list."""
        if name not in FUNCTIONS:
            remedy = _OTHER_NAMES.get(name) or suggest(name, FUNCTIONS)
            self.fail(f"'{name}' is not a function. {remedy} To multiply, write {name}*(...).")
        self.advance()
        self.sum()
        if name == "where":
            if self.ahead not in _COMPARISONS:
                self.fail("where() starts with a comparison: where(a <= b, x, y).")
            compare = _COMPARISONS[self.advance()]
            self.sum()
            self.emit(compare, 2)
        count = 1
        while self.ahead == ",":
            self.advance()
            self.sum()
            count += 1
        self.expect(")")
        if name == "where":
            self.emit_checked(name, ex.where, count, count == 3, "three arguments")
        elif name == "accumulated":
            self.postfix.append(sums.AGE)
            if count != 1:
                self.fail(f"{name}() takes one argument, not {count}.")
            self.emit(sums.accumulated, 2)
        elif name in _MANY_ARGUMENTS:
            self.emit_checked(name, _MANY_ARGUMENTS[name], count, count > 1, "two or more arguments")
        elif name in _TWO_ARGUMENTS:
            self.emit_checked(name, _TWO_ARGUMENTS[name], count, count == 2, "two arguments")
        else:
            self.emit_checked(name, _ONE_ARGUMENT[name], count, count == 1, "one argument")

    def emit_checked(self, name: str, build: Builder, count: int, fits: bool, wanted: str) -> None:
        """Write a call of a function, or fail if it has the wrong number of arguments."""
        if not fits:
            self.fail(f"{name}() takes {wanted}, not {count}.")
        self.emit(build, count)

    def emit(self, build: Builder, count: int) -> None:
        """Write an operation on the last `count` operands, or its value if all of them are numbers."""
        operands = self.postfix[-count:]
        if all(isinstance(operand, float) for operand in operands):
            del self.postfix[-count:]
            self.push(float(build(*map(ex.constant, operands)).value))
        else:
            self.postfix.append(_Call(build, count))

    def push(self, value: float) -> None:
        """Write a number, which must be finite."""
        if not math.isfinite(value):
            self.fail("Part of it is too large or undefined (a division by 0, a root of a negative). Correct it.")
        self.postfix.append(value)

    def expect(self, sign: str) -> None:
        """Consume this sign, or fail with the likely reason. An empty sign stands for the end of the text."""
        if self.ahead == sign:
            self.advance()
        elif not self.ahead:
            self.fail("A bracket is not closed. Inside { } or [ ], put a formula with commas in quotes.")
        elif self.ahead == ")":
            self.unexpected("No bracket is open there.")
        else:
            self.unexpected("Put an operator such as * before it, or leave it out (numbers carry no units).")

    def unexpected(self, remedy: str) -> NoReturn:
        """Fail at the next token, with that token's own remedy if it has one."""
        kind, token, column = self.tokens[self.position]
        if kind == "other":
            remedy = "Formulas have numbers, names, + - * / ^ and round brackets."
        what = f"'{token}' at character {column + 1} is out of place." if token else "It ends too early."
        self.fail(f"{what} {_REMEDIES.get(token, remedy)}")

    def fail(self, reason: str) -> NoReturn:
        """Raise the error that quotes the formula and gives the reason."""
        shown = self.text if len(self.text) <= 70 else self.text[:67] + "..."
        raise FormulaError(f"Cannot read '{shown}' as a number or formula. {reason}")
