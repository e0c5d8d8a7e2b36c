"""tantivy and bm25s with BM25 and English stemming, behind one small interface.

An engine indexes the given fields of some pages into a folder, timed as "index", and returns a function
from a plain-text query to the ids of its best ten pages.
"""

import re
from collections.abc import Callable
from pathlib import Path

import bm25s
import Stemmer
import tantivy

from bench.timing import Stopwatch

K = 10

Pages = list[dict[str, str]]
Ask = Callable[[str], list[str]]
Engine = Callable[[Pages, list[str], Path, Stopwatch], Ask]

_WORD = re.compile(r"[^\W_]+")
_TANTIVY_HEAP_BYTES = 1_000_000_000  # Room to write each thread's segment once, with no merges.


def words(text: str) -> list[str]:
    return _WORD.findall(text.lower())


def by_tantivy(pages: Pages, fields: list[str], folder: Path, watch: Stopwatch, stored: bool = False) -> Ask:
    builder = tantivy.SchemaBuilder()
    builder.add_integer_field("row", fast=True)
    for field in fields:
        builder.add_text_field(field, stored=stored, tokenizer_name="en_stem", index_option="position")
    with watch("index"):
        index = tantivy.Index(builder.build(), path=str(folder))
        writer = index.writer(_TANTIVY_HEAP_BYTES)
        for row, page in enumerate(pages):
            writer.add_document(tantivy.Document(row=row, **{field: page[field] for field in fields}))
        writer.commit()
        writer.wait_merging_threads()
    index.reload()
    searcher = index.searcher()

    def ask(query: str) -> list[str]:
        # Bare lower-case words, so that nothing reads as an operator or a phrase.
        hits = searcher.search(index.parse_query(" ".join(words(query)), fields), K, count=False).hits
        rows = searcher.fast_field_values("row", [address for _, address in hits])
        return [pages[row]["id"] for row in rows if isinstance(row, int)]

    return ask


def by_bm25s(pages: Pages, fields: list[str], folder: Path, watch: Stopwatch) -> Ask:
    stemmer = Stemmer.Stemmer("english")
    retriever = bm25s.BM25(backend="numba")
    retriever.compile(activate_numba=True, warmup=True)
    with watch("index"):
        texts = [" ".join(page[field] for field in fields) for page in pages]
        tokens = bm25s.tokenize(texts, token_pattern=_WORD.pattern, stopwords=[], stemmer=stemmer, show_progress=False)
        retriever.index(tokens, show_progress=False)
        retriever.save(folder, show_progress=False)

    def ask(query: str) -> list[str]:
        terms = [term for term in stemmer.stemWords(words(query)) if term in retriever.vocab_dict]
        if not terms:
            return []
        [rows], [scores] = retriever.retrieve([terms], k=K, show_progress=False)
        return [pages[row]["id"] for row, score in zip(rows, scores, strict=True) if score > 0]

    return ask
