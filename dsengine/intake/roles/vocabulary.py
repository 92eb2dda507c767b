"""The words that the reader knows, from vocabulary.toml."""

import re
import tomllib
from importlib.resources import files

from dsengine.intake.words import plain_words

_DATA = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))
_ASIDES = "".join(_DATA["values"].pop("asides").split())
_PATTERNS = {
    idea: "|".join(pattern for patterns in languages.values() for pattern in patterns)
    for idea, languages in _DATA["values"].items()
}
_IDEAS = {idea: re.compile(pattern) for idea, pattern in _PATTERNS.items()}
_WITH_ASIDES = {
    idea: re.compile(f"(({_ASIDES}) )*({pattern})( ({_ASIDES}))*")
    for idea, pattern in _PATTERNS.items()
    if idea not in ("yes", "no", "none")
}
DEATH_WORDS = re.compile(rf"\b({_PATTERNS['died']})\b")
_DENIALS = ("not", "no", "non", "pas", "nao", "risk", "fear", "near")

SHORTHAND: dict[str, str] = _DATA["shorthand"]
NAMES = {
    role: tuple(name.format_map(SHORTHAND) for name in names)
    for role, names in _DATA["names"].items()
}
TOKENS = {word: token for token, words in _DATA["tokens"].items() for word in words.split()}
PHRASES: dict[str, list[str]] = _DATA["phrases"]
TWO_MEANINGS: dict[str, str] = _DATA["two_meanings"]
ABBREVIATIONS: dict[str, str] = _DATA["abbreviations"]
TICKED_TOGETHER = " + "  # between the boxes that are ticked for one patient


def idea_of(text: str) -> str | None:
    """What a cell says, whatever its column: a section of [values]."""
    if TICKED_TOGETHER in text:
        ideas = set(map(idea_of, text.split(TICKED_TOGETHER))) - {"found", "sought"}
        ideas -= {"alive"} if ideas & {"elsewhere", "in-care", "stopped", "transferred"} else set()
        return ideas.pop() if len(ideas) == 1 else None
    if "?" in text or len(text) > 100:
        return "unknown" if not text.strip("?/-. ") else None
    words = re.sub(r"^\d+ (?=\D)", "", plain_words(text))  # "2. Died"
    if not (text[:1].isalnum() or words.isalpha() or " " in words):  # -1 is not 1
        return None
    for patterns in (_IDEAS, _WITH_ASIDES):
        for idea, pattern in patterns.items():
            if pattern.fullmatch(words):
                return idea
    if (spaced := re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)) != text:  # as files are named
        return idea_of(spaced)
    return "lost" if after_loss(text) else None


def after_loss(text: str) -> str:
    """What tracing found, in a status such as "LTFU - traced, dead". Else it is empty."""
    first, *rest = re.split(r"\s*(?: - |[,:;(/–])\s*", text, maxsplit=1)
    if rest and _IDEAS["lost"].fullmatch(plain_words(first)):
        found = rest[0].rstrip(")")
        return found if idea_of(found) not in (None, "lost", "yes", "no") else ""
    return ""


def mentions_death(text: str) -> bool:
    """In a remark, such as "died at home, says neighbour"."""
    words = plain_words(text)
    if not (death := DEATH_WORDS.search(words)):
        return False
    before = words[: death.start()].split()[-2:]
    return not any(word in _DENIALS or TOKENS.get(word) == "other_person" for word in before)
