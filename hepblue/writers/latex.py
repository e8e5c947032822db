"""Tables as LaTeX: floats in a file that compiles alone or inside a paper, and bare tabulars."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from hepblue.views import floats, latex
from hepblue.views.blocks import Captioned
from hepblue.views.labels import plain

# LaTeX sets \@nodocument to \relax at \begin{document}: that tells the two uses apart.
_OPENING = r"""% Compile this file as it is, or \input it into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\hepblueBegin{}\def\hepblueEnd{}
\else
  \documentclass[a4paper]{article}
  \usepackage{booktabs,rotating}
  \def\hepblueBegin{\begin{document}}\def\hepblueEnd{\end{document}}
\fi
\hepblueBegin"""
_TURNING = r"""% Where the package rotating is not loaded, pdfLaTeX turns a table by itself.
\ifdefined\sidewaystable\else
  \newsavebox\hepblueBox
  \newenvironment{sidewaystable}
    {\begin{table}[p]\begin{lrbox}{\hepblueBox}\begin{minipage}[b][\textwidth][c]{\textheight}}
    {\end{minipage}\end{lrbox}\hbox to\textwidth{\hss\vbox to\textheight{}%
     \pdfsave\pdfsetmatrix{0 1 -1 0}\smash{\rlap{\usebox\hepblueBox}}\pdfrestore}\end{table}}
\fi"""
_FLOATS = 12  # LaTeX holds back only so many


def _comments(texts: Iterable[str]) -> list[str]:
    in_ascii = (text.encode("ascii", "backslashreplace").decode() for text in texts)
    printable = ("".join(c if c.isprintable() else " " for c in text) for text in in_ascii)
    return [f"% {line}" for text in printable for line in textwrap.wrap(text, 96)]


def _floats(one: Captioned, label: str) -> Iterator[str]:
    caption = one.caption or one.title
    for n, part in enumerate(floats.floats(one.table, caption)):
        kind = "sidewaystable" if part.sideways else "table"
        text = (
            latex.lines(one.title)[0].code + ", continued." if n else latex.lines(caption)[0].code
        )
        yield "\n".join(
            [
                rf"\begin{{{kind}}}" + "[htbp]" * (not part.sideways),
                *[r"  \addtocounter{table}{-1}"] * bool(n),
                rf"  \caption{{{text}}}",
                rf"  \label{{{label}{f':{n + 1}' * bool(n)}}}",
                rf"  \medskip\centering{part.font}",
                textwrap.indent(part.tabular, "  "),
                rf"\end{{{kind}}}",
            ]
        )


def document(tables: Sequence[Captioned], name: str, comments: Iterable[str]) -> str:
    """The name keeps the labels of two files in one paper apart."""
    found: list[str] = []
    for one in tables:
        label = (
            c if c.isascii() and (c.isalnum() or c in ":_") else "-" for c in f"{name}:{one.key}"
        )
        found += _floats(one, f"tab:{''.join(label)}")
    found = [text + "\n\\clearpage" * (n % _FLOATS == 0) for n, text in enumerate(found, 1)]
    turning = [_TURNING] * any(text.startswith(r"\begin{sidewaystable}") for text in found)
    opening = "\n".join([*_comments(comments), _OPENING])
    return "\n\n".join([opening, *turning, *found, "\\hepblueEnd\n"])


def bare(one: Captioned, comments: Iterable[str]) -> str:
    """A tabular to \\input, below comments that give its caption and how it fits a page."""
    if found := floats.whole(one.table, one.caption):
        fit = f"It fits an A4 article{' sideways' * found.sideways} with {found.font}"
    else:
        fit = "It is too large for one page."
    caption = rf"% \caption{{{latex.lines(one.caption or one.title)[0].code}}}"
    lines = [*_comments([*comments, f"{plain(one.title)}. It needs booktabs. {fit}"]), caption]
    return "\n".join([*lines, found.tabular if found else floats.unfitted(one.table)]) + "%\n"
