import unicodedata

import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pagestore.errors import InputError
from pagestore.texts import Texts
from pagestore.words import normalise


def words(text):
    return normalise(Texts.of([text]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  Red,\tFOX!\n", "red fox"),
        ("Straße ﬁve ２", "strasse five 2"),
        ("hy\u00adphen zero\u200bwidth", "hyphen zero width"),
        ("中文abc字", "中 文 abc 字"),
        ("น้ำดี", "น้ํา ดี"),
        ("नमस्ते दुनिया", "नमस्ते दुनिया"),
        ("Café", "cafe\u0301"),
        ("?!", ""),
    ],
)
def test_worked_examples(text, expected):
    assert words(text).replace(" ", "|") == expected.replace(" ", "|")


def test_text_that_grows_when_decomposed():
    text = "한국어 " * 500
    assert words(text) == unicodedata.normalize("NFKD", text).strip()


@given(st.lists(st.text(st.characters(max_codepoint=0x7F))))
def test_ascii_matches_the_obvious_version(texts):
    expected = [" ".join("".join(c if c.isalnum() else " " for c in text).lower().split()) for text in texts]
    assert list(normalise(Texts.of(texts))) == expected


@given(st.text("aAéÉñüがカｶ한 ."))
def test_composed_and_decomposed_text_agree(text):
    assert words(unicodedata.normalize("NFC", text)) == words(unicodedata.normalize("NFD", text))


def test_arrow_slices_and_nulls():
    column = pa.array(["skip", "Ä b", None, "c"])[1:]
    assert list(Texts.of(column)) == ["Ä b", "", "c"]
    assert Texts.of(column).to_arrow().to_pylist() == ["Ä b", "", "c"]


@pytest.mark.parametrize("bad", ["one string", ["text", 3]])
def test_wrong_input_is_named(bad):
    with pytest.raises(InputError):
        Texts.of(bad)
