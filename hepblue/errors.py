"""The exceptions that hepblue raises on purpose, and the phrases that their messages share."""

from collections.abc import Iterable

KeyPath = tuple[str | int, ...]


class HepblueError(Exception):
    """A failure whose message is complete for the user. The command exits with status 1."""


class InputError(HepblueError, ValueError):
    """Bad input or usage. The command exits with status 2."""


class CovarianceError(InputError):
    """The total covariance is not positive definite, or is numerically singular."""


class ConvergenceError(HepblueError):
    """The iterative BLUE found no fixed point. The message shows the history."""


class KeyedError(InputError):
    """Bad input at a key of a document. Whoever knows the file adds its name and line."""

    def __init__(self, path: KeyPath, cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return f"{key.removeprefix('.')}: {self.cause}" if key else self.cause


def listing_parts(words: list[str], most: int) -> list[str]:
    """The words of a `listing` as they were given, and what stands between them."""
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    parts = [text for word in words for text in (", ", word)][1:]
    if len(words) > 1:
        parts[-2] = " and "
    return parts


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names as a phrase: 'a, b and c', or 'a, b and 7 more'."""
    return "".join(listing_parts([str(name) for name in names], most))


def near_miss(name: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' if a known name resembles this one, else nothing."""
    import difflib

    folded = {other.casefold(): other for other in known if other != name}
    close = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return f" Did you mean '{folded[close[0]]}'?" if close else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that does not exist, with a suggestion or the choices."""
    choices = list(known)
    remedy = near_miss(name, choices) or (
        f" Choose from {listing(choices, 20)}." if choices else " There are none."
    )
    return f"unknown {kind} '{name}'.{remedy}"


def one_of(kind: str, name: object, known: Iterable[str]) -> str:
    """The name if it is among the known ones, whatever a caller has passed for it."""
    choices = list(known)
    if not (isinstance(name, str) and name in choices):
        raise InputError(unknown(kind, f"{name!s:.80}", choices))
    return name
