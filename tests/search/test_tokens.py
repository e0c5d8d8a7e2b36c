import re

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pagestore.texts import Texts
from search.analysis.tokens import CHARACTER, HUMP, NAME, PAIR, WORD, tokenise
from search.analysis.vocabulary import find_vocabulary


def tokens_of(text):
    data = text.encode()
    rows = tokenise(Texts.of(["before", text, "after"]).slice(1, 2)).rows.tolist()
    return sorted((data[start:stop].decode(), position, kind) for start, stop, position, kind in rows)


def slow_tokens(text):
    def position(at):
        return len(re.findall("[A-Za-z0-9]+", text[:at]))

    found = []
    for word in re.finditer("[A-Za-z0-9]+", text):
        found.append((word[0], position(word.start()), WORD))
        humps = re.split("(?<=[a-z])(?=[A-Z])|(?<=.)(?=[A-Z][a-z][a-z])", word[0])
        found += [(hump, position(word.start()), HUMP) for hump in humps if len(humps) > 1]
    for pattern in (r"\w*_\w*", r"\w+((\.|::)\w+)+", r"\w+(\+\+|#(?![A-Za-z0-9]))"):
        names = [name for name in re.finditer(pattern, text) if re.search("[A-Za-z0-9]", name[0])]
        found += [(name[0], position(name.start()), NAME) for name in names]
    return sorted(found)


@given(st.lists(st.sampled_from([*"abAB1_.:+# ", "::", "++", "Abc"]), max_size=60).map("".join))
def test_tokens_equal_those_of_regular_expressions(text):
    assert tokens_of(text) == slow_tokens(text)


def test_unspaced_characters_keep_their_marks_and_pair_up():
    expected = [
        ("ง่", 0, CHARACTER),
        ("า", 1, CHARACTER),
        ("ง่า", 0, PAIR),
        ("a", 2, WORD),
        ("猫", 3, CHARACTER),
    ]
    assert tokens_of("ง่าa猫") == sorted(expected)


def test_the_vocabulary_outgrows_its_first_table():
    words = [f"Word{number % 3000}" for number in range(5000)]
    texts = Texts.of([" ".join(words), "word7"])
    vocabulary = find_vocabulary(texts, tokenise(texts), np.array([0, 1], np.int32))
    assert [vocabulary.spellings[number] for number in vocabulary.numbers] == [
        *map(str.lower, words),
        "word7",
    ]
    assert len(vocabulary.spellings) == 3001
