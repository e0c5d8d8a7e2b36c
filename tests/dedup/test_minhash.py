import numpy as np
import pytest
from datasketch import MinHash

from dedup import similar_pairs
from dedup.minhash import banding_for, signatures
from pagestore.texts import Texts
from pagestore.words import normalise
from tests.dedup.corpora import families, shingles, words


def shingle_hash(shingle):
    """The hash as the manual describes it."""
    value = 0
    for word in shingle.split():
        fnv = 0xCBF29CE484222325
        for byte in word:
            fnv = (fnv ^ byte) * 0x100000001B3 % 2**64
        value = (value * 0x9E3779B97F4A7C15 + fnv) % 2**64
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        value = (value ^ value >> 33) * factor % 2**64
    return (value ^ value >> 33) >> 32


@pytest.mark.parametrize(("width", "length"), [(1, 32), (5, 160), (9, 50)])
def test_signatures_equal_datasketch(width, length):
    texts = families(1, count=6)
    minima, _ = signatures(normalise(Texts.of(texts)), width, length)
    for text, ours in zip(texts, minima, strict=True):
        theirs = MinHash(length, hashfunc=shingle_hash, scheme="affine32")
        for shingle in shingles(text, width):
            theirs.update(shingle.encode())
        assert ours.tolist() == theirs.hashvalues.tolist()


def test_every_threshold_gets_bands_that_keep_the_promise():
    for threshold in np.linspace(0.04, 1, 193):
        banding = banding_for(threshold)
        assert banding.bands * banding.rows <= banding.length
        assert 1 - (1 - threshold**banding.rows) ** banding.bands >= 0.999


@pytest.mark.parametrize(("threshold", "shared", "own"), [(0.5, 10, 5), (0.8, 16, 2), (0.9, 18, 1)])
def test_pairs_exactly_at_the_threshold_are_found(threshold, shared, own):
    texts = [" ".join(words(pair, shared) + words(f"{pair}{side}", own)) for pair in range(20_000) for side in "ab"]
    pairs = list(similar_pairs(texts, threshold, shingle=1))
    assert {(j - i, similarity) for i, j, similarity in pairs} == {(1, threshold)}
    assert len(pairs) >= 0.999 * 20_000
