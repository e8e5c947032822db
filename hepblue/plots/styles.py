"""The styles on offer. Importing this module does not import Matplotlib."""

from typing import Any

from hepblue.errors import InputError, unknown

_MPLHEP = {"plain": "ROOT", "ATLAS": "ATLAS", "CMS": "CMS", "LHCb": "LHCb2", "ALICE": "ALICE"}
STYLES = tuple(_MPLHEP)
LOGS = ("x", "y", "xy", "none")
"""The choices of logarithmic axes."""

_RESET = (
    *("axes.", "errorbar.", "figure.facecolor", "font.", "grid.", "hatch.", "legend.", "lines."),
    *("mathtext.", "patch.", "savefig.", "text.", "xtick.", "ytick."),
)
_TICKS = {
    "direction": "in",
    "labelsize": "medium",
    "major.size": 6,
    "minor.size": 3,
    "major.pad": 5,
    "minor.visible": True,
}
# An experiment's style gives the fonts and the colours. Its sizes are meant for one large
# histogram, so ours replace them: a figure 6.4 inches wide then fits a page as it is.
_OURS = {
    "font.size": 11,
    "axes.labelsize": "large",
    "axes.titlesize": "medium",
    "axes.linewidth": 1.0,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "xaxis.labellocation": "right",
    "yaxis.labellocation": "top",
    "xtick.top": True,
    "ytick.right": True,
    **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
    "legend.frameon": False,
    "legend.fontsize": "small",
    "lines.markersize": 5,
    "svg.hashsalt": "hepblue",  # the same figure gives the same file
}
TEXT = {"text.usetex": False, "text.parse_math": True}
"""What the escaping of names relies on, in any style."""


def style_name(style: str) -> str:
    """A style as it is listed, from its name in any case."""
    for name in STYLES:
        if name.lower() == str(style).lower():
            return name
    raise InputError(unknown("style", str(style), STYLES))


def parameters(style: str | None) -> dict[str, Any]:
    """The rcParams of a style, whatever the global ones are."""
    import matplotlib as mpl
    import mplhep

    theirs = getattr(mplhep.style, _MPLHEP[style_name(style or "plain")])
    found: dict[str, Any] = {k: v for k, v in mpl.rcParamsDefault.items() if k.startswith(_RESET)}
    found["axes.prop_cycle"] = theirs.get("axes.prop_cycle", mplhep.style.ROOT["axes.prop_cycle"])
    # The first font is one that mplhep ships; DejaVu has the letters that it lacks.
    found["font.family"] = [theirs[f"font.{theirs['font.family']}"][0], "DejaVu Sans"]
    # Unlike a text font pressed into service, STIX has upright digits and script capitals.
    found["mathtext.fontset"] = "stix" if theirs["font.family"] == "serif" else "stixsans"
    return found | _OURS | TEXT
