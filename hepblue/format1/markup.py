"""LaTeX as the plain text that it prints. Nothing is run: an unknown command leaves its name."""

import re
import unicodedata

_TOKEN = re.compile(r"(?s)\\[A-Za-z]+\*? *|\\.|.")
_SYMBOLS = {
    "pm": "±", "textpm": "±", "mp": "∓", "times": "×", "cdot": "×", "lt": "<", "textless": "<",
    "le": "≤", "leq": "≤", "lesssim": "≲", "ll": "<", "gt": ">", "ge": "≥", "geq": "≥", "to": "→",
    "rightarrow": "→", "ell": "ℓ", "sim": "∼", "approx": "≈", "oplus": "⊕", "percent": "%",
    "textendash": "-", "textemdash": "-", "textminus": "-", "ldots": "...", "cdots": "...",
    "dots": "...", "dagger": "†", "dag": "†", "ddagger": "‡", "ddag": "‡", "ast": "*", "star": "*",
    "circ": "°", "sqrt": "√", "textsuperscript": "^", "textsubscript": "_", "lambda": "λ",
    "Lambda": "Λ", "_": "\0", "!": "", "-": "", "/": "", "(": "", ")": "",
}  # fmt: skip
_SYMBOLS |= dict.fromkeys([*",;: \\", "quad", "qquad", "enspace", "thinspace", "newline"], " ")
_SILENT = re.compile(
    r"(math|text)?(rm|it|bf|sf|tt|sc|cal|normal)(series|shape|family)?|text|[mh]box|emph|bm|left"
    r"|right|[bB]igg?[lr]?|bold(symbol|math)|ensuremath|underline|substack|shortstack|makecell"
    r"|thead|num|SI|si|qty|unit|tablenum|small|tiny|(script|footnote|normal)size|xspace|centering"
    r"|(display|text|script)style|(big)?strut|[TB]strut|noindent|footnotemark|relax|hfill"
)
_ASIDE = "phantom hphantom vphantom hspace vspace cite citep label footnote tnote"
_LAYOUT = "rowcolor cellcolor color textcolor raisebox rotatebox parbox"
_HIDDEN = {"rule": 2} | dict.fromkeys(f"{_ASIDE} {_LAYOUT}".split(), 1)
"""Commands with so many arguments that print nothing of the cell's own."""
_WITH_OPTION = (*_HIDDEN, "makecell", "shortstack", "footnotemark", "num", "SI", "qty")


def _greek(command: str) -> str | None:
    case = "CAPITAL" if command[0].isupper() else "SMALL"
    try:
        return unicodedata.lookup(f"GREEK {case} LETTER {command.removeprefix('var')}")
    except KeyError:
        return None


def _skip(tokens: list[str], brackets: str) -> None:
    """Drop the group in these brackets, if one comes next. `tokens` is a stack."""
    depth = 0
    while tokens and (depth or tokens[-1] == brackets[0]):
        token = tokens.pop()
        depth += (token == brackets[0]) - (token == brackets[1])
        if not depth:
            return


def _command(token: str, tokens: list[str]) -> str:
    name = token[1:].rstrip("* ") or token[1:]
    if name in _WITH_OPTION:
        _skip(tokens, "[]")
    for _ in range(_HIDDEN.get(name, 0)):
        _skip(tokens, "{}")
    if name in _HIDDEN or _SILENT.fullmatch(name):
        return ""
    symbol = _SYMBOLS.get(name, _greek(name) or name)
    return symbol + " " * (token[-1] == " ")


def _printed(text: str) -> str:
    text = re.sub(r"(?<=[0-9])\\,(?=[0-9])|(?<!\\)\$", "", text)  # a thin space groups digits
    text = re.sub(r"\\(?:bar|overline) ?(?:\{([^{}]*)\}|([A-Za-z]))", r"{\1\2bar}", text)
    tokens, kept = _TOKEN.findall(text)[::-1], list[bool]()
    parts = [""]
    while tokens:
        token = tokens.pop()
        if token == "{":
            kept.append(parts[-1] in ("^", "_"))
            token *= kept[-1]
        elif token == "}":
            token *= bool(kept and kept.pop())
        elif token[0] == "\\" and len(token) > 1:
            token = _command(token, tokens)
        if token:
            parts.append(" " if token == "~" else token)
    return " ".join(re.sub(r"(?<![-\w])--(?=\.?[0-9])", "-", "".join(parts)).split())


def with_scripts(text: str) -> str:
    r"""For numbers: only ^{...} and _{...} remain, as in '1.2 ^{+0.3}_{-0.2} × 10^{-4}'."""
    return _printed(text).replace("\0", "_")


def plain(text: str) -> str:
    r"""For names: '$p_\mathrm{T}$ scale' is 'pT scale'."""
    return re.sub(r"[_^{}]", "", _printed(text)).replace("\0", "_").strip()
