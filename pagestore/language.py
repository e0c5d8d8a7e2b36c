"""Tells the language of a text, for pages that do not declare theirs."""

import re
from collections.abc import Callable
from functools import cache

_ENOUGH_CHARACTERS = 2000
_DETECTED_BYTES = 500  # The cost follows the length, and more than this seldom changes the answer.
_FEWEST_BYTES = 50  # Bytes, because a character says more in the scripts that need several.
_CODE_SIGNS = b"{}[]<>=;_()\\|$*#"
_MOST_CODE_SIGNS = 0.06  # Of the bytes. Technical prose has about 0.01.
_LEAST_PERCENT = 50
_LEAST_PROBABILITY = 0.8
# CLD2 refuses control characters and noncharacters. Those of the higher planes go with all else there.
_UNREADABLE = re.compile("[\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe-\U0010ffff]")
_CLOSE_VARIETIES = ("wuu", "yue", "ary", "arz", "hbo", "pcm")  # py3langid would share the odds of zh, ar, he and en.
_STANDARD_TAGS = {"iw": "he", "jw": "jv", "un": "", "xx": "", "xxx": "", "zxx": "", "zzp": ""}


def detect_language(text: str) -> str:
    """Return a primary tag such as "en" or "zh". It is "" for short texts, source code, and whatever is unclear."""
    sample = text[:_ENOUGH_CHARACTERS].encode(errors="replace")
    code_signs = len(sample) - len(sample.translate(None, _CODE_SIGNS))
    if len(sample) < _FEWEST_BYTES or code_signs > _MOST_CODE_SIGNS * len(sample):
        return ""
    start = max(len(sample) - _DETECTED_BYTES, 0) // 2  # The middle, because a text begins with names and headings.
    middle = sample[start : start + _DETECTED_BYTES].decode(errors="ignore")
    tag = _detector()(middle).partition("-")[0]
    return _STANDARD_TAGS.get(tag, tag)


@cache
def _detector() -> Callable[[str], str]:
    """CLD2 is much the faster, but has no wheels for some platforms. Those get py3langid, which is plain Python."""
    try:
        return _cld2()
    except ImportError:
        return _langid()


def _cld2() -> Callable[[str], str]:
    import pycld2

    def detect(sample: str) -> str:
        try:
            is_reliable, _, languages = pycld2.detect(sample, isPlainText=True)
        except pycld2.error:
            is_reliable, _, languages = pycld2.detect(_UNREADABLE.sub(" ", sample), isPlainText=True)
        _, tag, percent, _ = languages[0]
        return str(tag) if is_reliable and percent >= _LEAST_PERCENT else ""

    return detect


def _langid() -> Callable[[str], str]:
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    identifier = LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
    identifier.set_languages([tag for tag in identifier.labels if tag not in _CLOSE_VARIETIES])

    def detect(sample: str) -> str:
        tag, probability = identifier.classify(sample)
        return str(tag) if probability >= _LEAST_PROBABILITY else ""

    return detect
