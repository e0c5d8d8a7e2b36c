import random
from itertools import product

import numpy as np
import pytest

from pagestore.texts import Texts, read_only
from search.storage import codes
from search.storage.dictionary import encode_dictionary, look_up
from search.storage.postings import (
    BLOCK,
    NUMBERS,
    SHORT,
    encode_postings,
    new_block,
    read_block,
    read_header,
    read_occurrences,
)
from search.storage.store import Store


def test_variable_byte_codes_are_the_textbooks():
    out, at = np.zeros(6, np.uint8), 0
    for gap in (824, 5, 214577):
        at = codes.write_number(out, at, gap)
    assert out.tobytes().hex(" ") == "06 b8 85 0d 0c b1"
    assert codes.read_number(read_only(out), 3) == (214577, 6)


@pytest.mark.parametrize("width", range(32))
def test_bit_packing_equals_one_long_integer(width):
    rng = random.Random(width)
    values = [(1 << width) - 1] + [rng.getrandbits(width) for _ in range(12)]
    expected = sum(value << width * place for place, value in enumerate(values))
    out, back = np.zeros(64, np.uint8), np.zeros(13, np.int64)
    end = codes.pack(out, 0, np.array(values), 13)
    assert out[:end].tobytes() == bytes([width]) + expected.to_bytes(-(-13 * width // 8), "little")
    assert (codes.unpack(read_only(out), 0, back, 13), back.tolist()) == (end, values)


@pytest.mark.parametrize("count", [1, SHORT - 1, SHORT, BLOCK, BLOCK + 1, BLOCK + SHORT, 3 * BLOCK - 1])
def test_postings_positions_and_block_facts_across_block_edges(count):
    rng = random.Random(count)
    documents = sorted(rng.sample(range(2000), count))
    places = {
        (document, field): sorted(rng.choices(range(1 << rng.choice([4, 30])), k=rng.choice([1, 2, 200])))
        for document in documents
        for field in sorted(rng.sample([0, 1, 3], rng.randint(1, 2)))
    }
    flat = [(4 * document + field, place) for (document, field), found in places.items() for place in found]
    texts, positions = np.array([(0, 0), *flat], np.int32).T.copy()  # Another term comes first.
    lengths = np.random.default_rng(count).integers(200, 9000, 8000, np.int32)
    entries, postings, packed = encode_postings(np.array([0, 1, len(texts)]), texts, positions, lengths)
    postings, packed = read_only(postings), read_only(packed)
    assert entries[1, :2].tolist() == [
        count,
        sum((d, 0) not in places and (d, 1) not in places for d in documents),
    ]

    at, previous, block = entries[1, 2], -1, new_block()
    for done in range(0, count, BLOCK):
        members = documents[done : done + BLOCK]
        frequencies = [[len(places.get((d, field), [])) for d in members] for field in range(4)]
        if len(members) >= SHORT:
            fact_at = read_header(postings, at, previous)[0] + 1
            for field in (field for field in range(4) if any(frequencies[field])):
                most, fact_at = codes.read_number(postings, fact_at)
                shortest, fact_at = codes.read_number(postings, fact_at)
                assert most == max(frequencies[field])
                assert shortest == min(lengths[4 * d + field] for d in members if (d, field) in places)
        at, previous = read_block(postings, at, len(members), previous, block), members[-1]
        assert block[NUMBERS, : len(members)].tolist() == members
        assert block[:NUMBERS, : len(members)].tolist() == frequencies
    assert at == len(postings)

    for wanted, fields, limit in [
        (range(2000), 15, 999),
        (documents[-1:], 15, 999),
        (range(0, 2000, 7), 9, 3),
    ]:
        expected = [
            document << 34 | field << 32 | place
            for (document, field), found in places.items()
            for place in found[:limit]
            if document in wanted and fields >> field & 1
        ]
        assert read_occurrences(postings, packed, entries[1], np.array(wanted), fields, limit).tolist() == expected


@pytest.mark.parametrize("count", [0, 1, 32, 33, 200])
def test_the_dictionary_equals_a_dict(count):
    rng = random.Random(count)
    candidates = ["".join(letters) for size in range(1, 6) for letters in product("abé", repeat=size)]
    terms = sorted(rng.sample(candidates, count))
    entries = np.random.default_rng(count).integers(1, 1000, (count + 1, 4)).cumsum(axis=0)
    expected = dict(zip(terms, entries.tolist(), strict=False))
    found = look_up(*map(read_only, encode_dictionary(Texts.of(terms), entries)), Texts.of(candidates))
    assert found.tolist() == [expected.get(term, [0] * 4) for term in candidates]


def test_the_store_reads_any_range():
    strings = ["", "é" * 40, "abc", "", "0123456789" * 9]
    store = Store.of([string.encode() for string in strings], block_bytes=16)
    assert store.strings(0, 5) == strings
    for start, stop in product(range(0, 100, 3), repeat=2):
        assert store.part(4, start, stop) == strings[4][start:stop].encode()
