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
    """No solution serves all demand and satisfies all constraints, or none was found."""


class BackendError(GpugeError, RuntimeError):
    """A backend cannot run here, or gave a wrong result."""


class TooLargeError(GpugeError, MemoryError):
    """The problem needs more memory than there is."""


def first_line(error: BaseException) -> str:
    """Return the first line of another library's error, to quote in ours. For an empty one, return its class's name."""
    return str(error).strip().partition("\n")[0] or type(error).__name__


def function_name(function: object) -> str:
    """Return what to call a user's function in a message or a stored file. Its repr has an address, which varies."""
    return str(getattr(function, "__qualname__", type(function).__qualname__))


def listing(names: Sequence[str], most: int = 8) -> str:
    """Return the first `most` names, quoted, and how many more there are."""
    shown = ", ".join(map(repr, names[:most]))
    if len(names) <= most:
        return shown
    return f"{shown} and {len(names) - most:,} more"


def install_hint(extra: str) -> str:
    """Return the advice for installing one of the package's extras."""
    return f'run `pip install ".[{extra}]"` in the gpuge checkout'


def suggest(word: str, known: Collection[str], otherwise: str | None = None) -> str:
    """Return the fix for a name that is not among `known`: a close match, or else `otherwise`, or else all of them."""
    close = get_close_matches(word, list(known), n=1)
    if close:
        return f"did you mean {close[0]}?"
    return otherwise or f"choose from {', '.join(known)}"


def require_choice(name: str, value: object, known: Collection[str]) -> None:
    """Raise `InputError` unless the setting `name` is one of the `known` strings."""
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(known)}")


def require_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    """Raise `InputError` unless the setting `name` is an integer from `least` to `most`. A bool is not one."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        if most == math.inf:
            span = f"of {least} or more"
        else:
            span = f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}; give a whole number {span}")


def require_number(name: str, value: object, least: float, most: float = math.inf) -> None:
    """Raise `InputError` unless the setting `name` is a finite number from `least` to `most`. A bool is not one."""
    is_finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_finite or not least <= value <= most:  # type: ignore[operator]
        if most == math.inf:
            span = f"of {least:g} or more"
        else:
            span = f"from {least:g} to {most:g}"
        raise InputError(f"{name} is {value!r}; give a finite number {span}")
