"""What can be told from a name alone."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

import gpuge.readers.vocabulary as words


@lru_cache(maxsize=1 << 12)
def plain(name: str) -> str:
    """A name as lower-case words: `Site_ID` and `siteId` are both `site id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    # ORIGINID has lost the capital that parted its words.
    spaced = re.sub(r"\b(origin|destination|input|target)(o?id|name|rank)\b", r"\1 \2", spaced.lower())
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced))


def has_word(name: str, vocabulary: Collection[str]) -> bool:
    return any(word in vocabulary for word in plain(name).split())


def with_word(names: Iterable[str], vocabulary: Collection[str]) -> list[str]:
    return [name for name in names if has_word(name, vocabulary)]


def called(names: Collection[str], vocabulary: Collection[str]) -> list[str]:
    """Those that are one of the words; failing that, those that contain one, as `Site ID` does."""
    return [name for name in names if plain(name) in vocabulary] or with_word(names, vocabulary)


def says_only(name: str, vocabulary: Collection[str], also: Collection[str] = ()) -> bool:
    """True of `Total patients 2020` and the word `patients`, but not of `Patients' Hall`."""
    others = [word for word in plain(name).split() if word not in vocabulary]
    fillers = (*words.QUALIFIERS, *also)
    return has_word(name, vocabulary) and all(word in fillers or _is_year(word) for word in others)


def _is_year(word: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", word))


def names_a_code(name: str) -> bool:
    """Such as `id`, `tract_code` or `census year`."""
    last = plain(name).rpartition(" ")[2]
    return plain(name) in words.ROW_NUMBER or (last in words.CODE and not name.endswith(" Key"))  # Those are islands.


def names_a_summary(name: str) -> bool:
    """A subtotal has its group's name too, as in `North Total`."""
    own = plain(name).split()
    return says_only(name, words.SUMMARIES, words.COST_WORDS) or bool({"total", "subtotal"} & {*own[:1], *own[-1:]})


def family(name: str) -> str:
    """What `Site 1`, `Site 2` and `Site C` have in common."""
    return re.sub(r"\d+|(?<![^\W_])[A-Za-z](?![^\W_])", "#", name)
