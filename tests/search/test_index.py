import gc
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from pagestore.errors import CollectionError, InputError
from pagestore.texts import Texts
from search import Batch, Index, build_index
from tests.search.oracle import random_documents

COLUMNS = ("id", "url", "title", "text", "aside", "headings", "anchors", "language")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_files_depend_on_neither_batches_nor_workers(tmp_path):
    documents = random_documents(seed=4, count=200)
    columns = [Texts.of([document.get(name) for document in documents]) for name in COLUMNS]
    batches = [Batch(*(column.slice(*cut) for column in columns)) for cut in [(0, 0), (0, 7), (7, 200)]]
    steps = []
    build_index(tmp_path / "a", documents, workers=1, segment_bytes=9000)
    summary = build_index(tmp_path / "b", iter(batches), workers=3, segment_bytes=9000, progress=steps.append)
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert summary.documents == sum(steps) == 200
    assert summary.segments == len(steps) > 3


def test_results_as_json(index_of):
    results = index_of({"url": "http://a/", "title": "Tea", "text": "green tea"}).search("green")
    score = results.hits[0].score
    hit = {"id": "http://a/", "url": "http://a/", "title": "Tea", "snippet": "green tea", "duplicates": []}
    hit |= {"score": score, "text_score": score, "static_score": 0, "highlights": [[0, 5]]}
    assert json.loads(json.dumps(results.to_dict())) == {"total": 1, "hits": [hit]}


def test_the_total_outlives_the_index_and_its_files(tmp_path):
    build_index(tmp_path / "index", [{"text": "green tea"}] * 5, segment_bytes=200)
    np.save(tmp_path / "index" / "groups.npy", np.array([0, 0, 2, 3, 4], np.int32))
    with Index(tmp_path / "index", groups=np.load(tmp_path / "index" / "groups.npy", mmap_mode="r")) as index:
        results = index.search('"green tea"', 1)
    with pytest.raises(InputError, match="closed"):
        index.search("tea")
    del index
    gc.collect()
    shutil.rmtree(tmp_path / "index")
    assert results.total == 4


def test_a_query_loads_no_heavy_package(index_of):
    script = """if True:
        import sys, search
        assert "numpy" not in sys.modules
        assert search.Index(sys.argv[1]).search("tea").total == 1
        assert not {"pyarrow", "scrapy", "loky", "scipy.sparse", "search.building"} & set(sys.modules)
    """
    index = index_of("tea")
    assert index.search("tea").total == 1  # Fills the kernel cache.
    subprocess.run([sys.executable, "-c", script, index.folder], check=True)


@pytest.mark.parametrize(
    ("documents", "message"),
    [
        ([{"text": "a"}] * 9 + [{"body": "b"}], "Document 9 has neither"),
        (["text"], "Document 0 is a str"),
        ([{"text": b"a"}], "text of document 0 is a bytes"),
        ({"text": "a"}, "iterable of dicts"),
    ],
)
def test_bad_documents_leave_nothing_behind(tmp_path, documents, message):
    with pytest.raises(InputError, match=message):
        build_index(tmp_path, documents, segment_bytes=1, workers=2)
    assert contents(tmp_path) == {}


def test_a_batch_needs_columns_of_one_length():
    with pytest.raises(InputError, match="2 rows of language"):
        Batch(*[Texts.of(["a"])] * 7, Texts.of(["en", "en"]))


def test_a_folder_in_use_is_left_alone(tmp_path):
    (tmp_path / "mine").write_bytes(b"kept")
    with pytest.raises(InputError, match="not an empty folder"):
        build_index(tmp_path, [])
    with pytest.raises(InputError, match="holds no index"):
        Index(tmp_path)
    assert contents(tmp_path) == {"mine": b"kept"}


@pytest.mark.parametrize(
    "options",
    [{"k": 0}, {"k": 1.5}, {"model": "magic"}, *({"static_weight": w} for w in (-1, np.nan, np.inf, "1"))],
)
def test_bad_options_are_refused_even_without_a_match(index_of, options):
    with pytest.raises(InputError):
        index_of("tea").search("", **options)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("static", [1, 2]),
        ("static", [np.nan]),
        ("static", [-1]),
        ("groups", [1]),
        ("groups", [0.0]),
        ("hidden", [2]),
    ],
)
def test_bad_side_arrays_are_refused(index_of, name, values):
    with pytest.raises(InputError, match=name):
        index_of("tea", **{name: values})


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("segment-000000.bin", lambda data: data[:-8], "cut short"),
        ("index.json", lambda data: data[:-8], "damaged"),
        ("index.json", lambda data: data.replace(b"postings", b"other"), "damaged"),
        ("index.json", lambda data: data.replace(b'"format": 1', b'"format": 99'), "format 99"),
    ],
)
def test_damage_is_reported(tmp_path, name, damage, message):
    build_index(tmp_path, [{"text": "tea"}])
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(CollectionError, match=message):
        Index(tmp_path)
