"""Tells what it can about a column or a row from its name alone."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

import gpuge.readers.vocabulary as words


@lru_cache(maxsize=1 << 12)
def plain(name: str) -> str:
    """Return a name as lower-case words: `Site_ID` and `siteId` are both `site id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    # ORIGINID has lost the capital that parted its words.
    spaced = re.sub(r"\b(origin|destination|input|target)(o?id|name|rank)\b", r"\1 \2", spaced.lower())
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced))


def has_word(name: str, vocabulary: Collection[str]) -> bool:
    """Return whether any word of the name is in the vocabulary."""
    return any(word in vocabulary for word in plain(name).split())


def with_word(names: Iterable[str], vocabulary: Collection[str]) -> list[str]:
    """Return the names that contain a word of the vocabulary."""
    return [name for name in names if has_word(name, vocabulary)]


def called(names: Collection[str], vocabulary: Collection[str]) -> list[str]:
    """Return the names that are in the vocabulary; failing that, those that contain a word of it, as `Site ID` does."""
    return [name for name in names if plain(name) in vocabulary] or with_word(names, vocabulary)


def says_only(name: str, vocabulary: Collection[str], also: Collection[str] = ()) -> bool:
    """Return whether the name has a word of the vocabulary, and otherwise only qualifiers, years and words in `also`.

    With the word `patients`, that is true of `Total patients 2020` but not of `Patients' Hall`.
    """
    others = [word for word in plain(name).split() if word not in vocabulary]
    fillers = (*words.QUALIFIERS, *also)
    return has_word(name, vocabulary) and all(word in fillers or _is_year(word) for word in others)


def _is_year(word: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", word))


def names_a_code(name: str) -> bool:
    """Return whether the name is that of a code, such as `id`, `tract_code` or `census year`."""
    if plain(name) in words.ROW_NUMBER:
        return True
    last_word = plain(name).rpartition(" ")[2]
    is_island = name.endswith(" Key")
    return last_word in words.CODE and not is_island


def names_a_summary(name: str) -> bool:
    """Return whether the name is that of a total or another summary.

    A subtotal has its group's name too, as in `North Total`.
    """
    name_words = plain(name).split()
    first_and_last = {*name_words[:1], *name_words[-1:]}
    return says_only(name, words.SUMMARIES, words.COST_WORDS) or bool({"total", "subtotal"} & first_and_last)


def family(name: str) -> str:
    """Return the name with `#` for each number and lone letter, so that `Site 1`, `Site 2` and `Site C` are equal."""
    return re.sub(r"\d+|(?<![^\W_])[A-Za-z](?![^\W_])", "#", name)
