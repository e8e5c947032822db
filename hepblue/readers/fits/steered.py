"""The result of a fit as an entry of a steering file, which says what its parameters are."""

import json
import re
from pathlib import Path

from hepblue.errors import InputError
from hepblue.format1.document import Document
from hepblue.format1.spec import NAME
from hepblue.readers.entry import Entry, Fields, Format
from hepblue.readers.fits.fitted import Fitted
from hepblue.readers.fits.roles import ROLES, document_of
from hepblue.readers.root_objects import steered as root_objects
from hepblue.readers.text import Text

PARAMETERS: Fields = {
    "parameters": (ROLES, "the role of a fit's parameters, by name or pattern; else a nuisance")
}
_ROOT_KEYS: Fields = {
    "fit": (NAME, "a RooFitResult, or a labelled TH2 with the covariance of a fit"),
    "values": root_objects.FORMAT.keys["values"],
    **PARAMETERS,
}
_TREXFITTER = re.compile(r"(?m)^[ \t]*NUISANCE_PARAMETERS[ \t]*$")


def _is_impacts(content: str) -> bool:
    return all(re.search(rf'"{key}"\s*:\s*\[', content) for key in ("POIs", "params"))


def _claims_text(entry: Entry) -> bool:
    text = entry.content
    return bool(text and (_TREXFITTER.search(text.content) or _is_impacts(text.content)))


def _refuse_impacts(text: Text) -> None:
    if _is_impacts(text.content):
        raise InputError(
            f"{text.origin}: Combine's impacts lack the correlations between the parameters, "
            "without which a fit cannot be combined. Run 'combine -M FitDiagnostics', and name its "
            "ROOT file in a steering file, with 'fit: fit_s'."
        )


def refuse_alone(text: Text) -> None:
    """Refuse the result of a fit that is given without a steering file."""
    _refuse_impacts(text)
    if _TREXFITTER.search(text.content):
        file = json.dumps(Path(text.origin).name, ensure_ascii=False)
        raise InputError(
            f"{text.origin}: a fit of TRExFitter does not say which parameters are of interest, "
            "and which are free. Say so in a steering file beside it, and run hepblue on that:\n\n"
            f"inputs:\n  - file: {file}\n"
            '    parameters: {PARAMETER: {observable: mu}, "gamma_*": free}'
        )


def _document(fitted: Fitted, entry: Entry) -> Document:
    roles, at = entry.keys.get("parameters", {}), (*entry.at, "parameters")
    return document_of(fitted, entry.path.stem, roles, at, (entry.path,))


def _read_text(entry: Entry) -> Document:
    from hepblue.readers.fits import trexfitter

    assert entry.content is not None
    _refuse_impacts(entry.content)
    return _document(trexfitter.parse(entry.content), entry)


def _claims_root(entry: Entry) -> bool:
    return entry.is_root and ("fit" in entry.keys or "parameters" in entry.keys)


def _read_root(entry: Entry) -> Document:
    from hepblue.readers.fits import from_root

    return _document(from_root.read(entry), entry)


FORMATS = (
    Format("fit in a ROOT file", _ROOT_KEYS, _claims_root, _read_root),
    Format("fit of TRExFitter", PARAMETERS, _claims_text, _read_text),
)
