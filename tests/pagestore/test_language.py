import inspect
import json
import random
import sys

import pytest

from pagestore import language
from pagestore.language import detect_language

TEXTS = {
    "en": "The library opens early in the morning, and anyone who lives in the town may borrow up to ten books.",
    "de": "Die Bücherei öffnet früh am Morgen, und wer in der Stadt wohnt, darf bis zu zehn Bücher ausleihen.",
    "zh": "圖書館每天早上很早開門，住在這個城市的任何人都可以借閱最多十本書，並且可以在網路上續借。",
    "ja": "図書館は朝早くから開いていて、この町に住んでいる人なら誰でも十冊まで本を借りることができます。",
    "he": "הספרייה נפתחת מוקדם בבוקר, וכל מי שגר בעיר יכול לשאול עד עשרה ספרים ולהחזיר אותם אחרי חודש.",
}


@pytest.fixture(scope="module", autouse=True, params=["as installed", "without CLD2"])
def detector(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "without CLD2":
            patch.setitem(sys.modules, "pycld2", None)
        language._detector.cache_clear()
        yield
    language._detector.cache_clear()


@pytest.mark.parametrize("tag", TEXTS)
def test_languages(tag):
    assert detect_language(TEXTS[tag] * 3) == tag
    assert detect_language(f"\0\x85\ud800\uffff\U0001fffe {TEXTS[tag] * 3}") == tag


@pytest.mark.parametrize("text", ["", "Contact us", "1234 5678 " * 40, inspect.getsource(json.scanner)])
def test_no_guess_for_short_texts_numbers_and_code(text):
    assert detect_language(text) == ""


def test_any_string_gives_a_tag_or_nothing():
    chance = random.Random(1)
    for top in [0x80, 0x800, 0x10000, 0x110000] * 50:
        tag = detect_language("".join(chr(chance.randrange(top)) for _ in range(300)))
        assert tag == "" or (tag.isalpha() and tag.islower() and len(tag) in (2, 3))
