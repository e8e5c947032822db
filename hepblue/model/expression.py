"""Expressions over observables: text to a tree. Nothing is ever evaluated by Python itself.

A tree is a number, a `Name`, or a tuple of an operation and its operands.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from hepblue import limits

FUNCTIONS = ("sqrt", "exp", "log", "abs")
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "×": "*", "·": "*"})
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?:`(?P<quoted>[^`]+)`|(?P<name>[^\W\d]\w*))(?P<bin>(?: ?\[[^\[\]]*\])*)"
    r"|(?P<sign>[-+*/()\u2212\u2013×·]+)|(?P<other>\S)"
)
_ALLOWED = "numbers, names, + - * / **, parentheses, sqrt, exp, log, abs and integral"


@dataclass(frozen=True)
class Name:
    """An observable or a whole spectrum; with `bin`, the text in each pair of brackets."""

    name: str
    bin: tuple[str, ...] = ()
    integral: bool = False


Tree: TypeAlias = "float | Name | tuple[str, Tree] | tuple[str, Tree, Tree]"


def quoted(name: str) -> str:
    """A name as an expression writes it."""
    return name if re.fullmatch(r"[^\W\d]\w*", name) else f"`{name}`"


@lru_cache(maxsize=4096)
def parse(text: str) -> Tree:
    """The tree of an expression. Raises ValueError with the cause and the remedy."""
    tokens = list(_TOKEN.finditer(text[: 100 * limits.EXPRESSION]))
    if len(tokens) > limits.EXPRESSION or len(text) > 100 * limits.EXPRESSION:
        raise ValueError(f"the expression has more than {limits.EXPRESSION} terms and signs")
    leaves: dict[str, float | Name] = {}
    words = []
    for token in tokens:
        if token["other"]:
            raise ValueError(_stray(text, token["other"]))
        if token["sign"]:
            words.append(token["sign"].translate(_SIGNS))
            continue
        # Python sees neither names nor numbers, so `lambda` is a name and 007 a number.
        words.append(f"_{len(leaves)}")
        if token["number"]:
            leaves[words[-1]] = float(token["number"])
        else:
            edges = tuple(part.strip() for part in re.findall(r"\[(.*?)\]", token["bin"]))
            leaves[words[-1]] = Name((token["quoted"] or token["name"]).strip(), edges)
    try:
        return _tree(ast.parse(" ".join(words), mode="eval").body, leaves, text, 0)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(
            f"'{_short(text)}' is no complete expression. Check its parentheses, write * for a "
            "product, and put a name with spaces or signs in backticks, as in `B -> K`."
        ) from None


def parse_equation(text: str) -> Tree:
    """The left side minus the right."""
    sides = re.split(r"==?(?=(?:[^`]*`[^`]*`)*[^`]*$)", text[: 100 * limits.EXPRESSION + 1])
    if len(sides) != 2 or sides[0].endswith(("<", ">", "!")):
        raise ValueError(f"'{_short(text)}' must be one equation, such as 'a + b = 1'")
    return "-", parse(sides[0].strip()), parse(sides[1].strip())


def names(tree: Tree) -> Iterator[Name]:
    """Each mention of a name, from left to right."""
    if isinstance(tree, Name):
        yield tree
    elif isinstance(tree, tuple):
        for operand in tree[1:]:
            yield from names(operand)


def _short(text: str) -> str:
    return text if len(text) <= 60 else f"{text[:57]}..."


def _stray(text: str, sign: str) -> str:
    remedy = {
        "^": "Write a power as **.",
        "=": "Only a constraint is an equation.",
        "%": "Write a percentage as a fraction.",
    }.get(sign, f"It takes {_ALLOWED}. Put any other name in backticks, as in `B -> K`.")
    return f"'{sign}' has no meaning in the expression '{_short(text)}'. {remedy}"


def _tree(node: ast.expr, leaves: dict[str, float | Name], text: str, depth: int) -> Tree:
    if depth > limits.EXPRESSION_DEPTH:
        raise ValueError(
            f"the expression is nested deeper than {limits.EXPRESSION_DEPTH} operations. "
            "Group the terms of a long sum in parentheses."
        )

    def inner(operand: ast.expr) -> Tree:
        return _tree(operand, leaves, text, depth + 1)

    if isinstance(node, ast.Name):
        return leaves[node.id]
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        return _OPERATORS[type(node.op)], inner(node.left), inner(node.right)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd | ast.USub):
        return "*", -1.0 if isinstance(node.op, ast.USub) else 1.0, inner(node.operand)
    if not (isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords):
        raise SyntaxError
    function, operand = inner(node.func), inner(node.args[0])
    if not isinstance(function, Name) or function.bin:
        raise SyntaxError
    if function.name in FUNCTIONS:
        return function.name, operand
    if function.name != "integral":
        raise ValueError(f"there is no function '{function.name}'. An expression takes {_ALLOWED}.")
    if not isinstance(operand, Name) or operand.integral:
        raise ValueError("integral takes the name of one spectrum, as in integral(pt)")
    return Name(operand.name, operand.bin, integral=True)
