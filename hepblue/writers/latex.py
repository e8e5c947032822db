"""Results as booktabs tables, in a file that compiles alone and can be input into a paper."""

from pathlib import Path

from hepblue.result import Result
from hepblue.views import publication
from hepblue.views.latex import escaped, tabulars

# LaTeX sets \@nodocument to \relax at \begin{document}: that tells the two uses apart.
_OPENING = r"""% Compile this file as it is, or \input it into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\hepblueBegin{}\def\hepblueEnd{}
\else
  \documentclass{article}
  \usepackage{booktabs}
  \def\hepblueBegin{\begin{document}}\def\hepblueEnd{\end{document}}
\fi
\hepblueBegin"""
_FLOATS = 12  # LaTeX holds back only so many


def write(result: Result, path: Path) -> None:
    title = result.combination.title
    # The file's name keeps the labels of two results in one paper apart.
    stem = "".join(c if c.isascii() and c.isalnum() else "-" for c in path.stem)
    floats: list[str] = []
    for one in publication.tables(result):
        caption = one.caption
        if one.key == "result":
            warnings = "".join(f" Warning: {warning}." for warning in result.warnings)
            caption = f"{title.rstrip('.')}. " * bool(title) + caption + warnings
        for n, tabular in enumerate(tabulars(one.table)):
            text = escaped(f"{one.title}, continued." if n else caption)
            key = f"tab:{stem}:{one.key}" + f":{n + 1}" * bool(n)
            lines = [r"\begin{table}[htbp]", r"  \centering\small", f"  \\caption{{{text}}}"]
            lines += [f"  \\label{{{key}}}", r"  \smallskip", tabular, r"\end{table}"]
            floats.append(
                "\n".join(lines + [r"\clearpage"] * (len(floats) % _FLOATS == _FLOATS - 1))
            )
    parts = [f"% {publication.STAMP}\n{_OPENING}", *floats, "\\hepblueEnd\n"]
    path.write_text("\n\n".join(parts), encoding="ascii")
