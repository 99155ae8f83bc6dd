"""The errors that a user can fix. The command line prints them as one line, without a traceback."""

import math
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from numbers import Integral, Real


class GpugeError(Exception):
    """Base of every error that gpuge raises on purpose."""


class InputError(GpugeError, ValueError):
    """A file, array or setting is wrong."""


class InputWarning(UserWarning):
    """The input was read, but something in it may not be what its owner meant."""


class VerificationWarning(RuntimeWarning):
    """A result failed the check that ends every solve, which is a bug in gpuge. It is given without its bound."""


class InfeasibleError(InputError):
    """No answer serves all demand and obeys all rules, or none was found."""


class BackendError(GpugeError, RuntimeError):
    """A backend cannot run here, or gave a wrong answer."""


class TooLargeError(GpugeError, MemoryError):
    """The problem needs more memory than there is."""


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to quote in ours."""
    return str(error).strip().partition("\n")[0] or type(error).__name__


def listing(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(map(repr, names[:most]))
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"


def install_hint(extra: str) -> str:
    return f'run `pip install ".[{extra}]"` in the gpuge checkout'


def suggest(word: str, known: Collection[str], otherwise: str | None = None) -> str:
    """The fix for a name that is not among `known`."""
    close = get_close_matches(word, list(known), n=1)
    if close:
        return f"did you mean {close[0]}?"
    return otherwise or f"choose from {', '.join(known)}"


def require_choice(name: str, value: object, known: Collection[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(known)}")


def require_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}; give a whole number {span}")


def require_number(name: str, value: object, least: float, most: float = math.inf) -> None:
    real = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not real or not least <= value <= most:  # type: ignore[operator]
        span = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} is {value!r}; give a finite number {span}")
