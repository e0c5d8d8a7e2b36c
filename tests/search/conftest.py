from itertools import count

import pytest

from search import Index, build_index


@pytest.fixture
def index_of(tmp_path):
    """Index texts or dicts, whose ids default to their numbers, and open the result."""
    numbers = count()

    def make(*documents, segment_bytes=1 << 20, **arrays):
        folder = tmp_path / f"index-{next(numbers)}"
        dicts = [{"text": item} if isinstance(item, str) else item for item in documents]
        build_index(folder, dicts, segment_bytes=segment_bytes)
        return Index(folder, **arrays)

    return make
