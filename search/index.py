"""Opens an index and answers queries."""

from itertools import accumulate
from numbers import Integral
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pagestore.errors import CollectionError, InputError
from pagestore.parallel import worker_count
from search.documents import FIELDS
from search.models import DEFAULT_MODEL, DEFAULT_STATIC_WEIGHT, MODELS, Statistics, find_model
from search.query import parse
from search.ranking import Ranking, Snapshot
from search.results import Results
from search.side_arrays import SideArrays, checked_weight
from search.storage.files import DESCRIPTION, map_arrays, read_description
from search.storage.segment import Segment


class Index:
    """A read-only view of the index in `folder`, safe to share between threads.

    Each array has one value for each document: `static` is a score such as PageRank, `groups` is the number
    of the kept document of its group of duplicates, and `hidden` documents are never shown, counted or
    listed. To change them, open the index again. `workers` bounds the threads of one large query.
    """

    def __init__(
        self,
        folder: Path | str,
        *,
        static: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        hidden: ArrayLike | None = None,
        workers: int | None = None,
    ) -> None:
        self.folder = Path(folder)
        self._workers = None if workers is None else worker_count(workers)
        description = read_description(self.folder)
        try:
            listed = description["segments"]
            segments = [Segment.from_arrays(map_arrays(self.folder, layout)) for layout in listed]
            id_ranks = map_arrays(self.folder, description["id_order"])["ranks"]
            stemmers = sorted({name for segment in listed for name in segment["stemmers"]})
            words, filled = (
                sum((np.array(segment[key]) for segment in listed), np.zeros(FIELDS, np.int64))
                for key in ("words", "filled")
            )
        except (KeyError, TypeError, ValueError) as error:
            raise CollectionError(f"{self.folder / DESCRIPTION} is damaged. Build the index again.") from error
        *firsts, self._documents = accumulate(map(len, segments), initial=0)
        side = SideArrays.checked(id_ranks, static, groups, hidden)
        statistics = Statistics(self._documents, words, filled)
        self._snapshot: Snapshot | None = Snapshot(segments, firsts, stemmers, statistics, side)

    def search(
        self,
        query: str,
        k: int = 10,
        *,
        model: str | None = None,
        static_weight: float | None = None,
        plain: bool = False,
        explain: bool = False,
    ) -> Results:
        """Return the `k` best groups by text score plus static score. Ties break by id.

        Any word of `query` may match, but a quoted phrase must, unless `plain` is set. `model` is "bm25f"
        (the default) or "bm25". A model that is named has no static weight unless it is given one.
        """
        snapshot = self._snapshot
        if snapshot is None:
            raise InputError(f"The index in {self.folder} is closed. Open it again.")
        if not isinstance(query, str):
            raise InputError(f"The query must be a string, not a {type(query).__name__}.")
        if isinstance(k, bool) or not isinstance(k, Integral) or k < 1:
            raise InputError(f"k must be a whole number of 1 or more, not {k!r}.")
        chosen = MODELS[DEFAULT_MODEL] if model is None else find_model(model)
        if static_weight is None:
            static_weight = DEFAULT_STATIC_WEIGHT if model is None else 0.0
        static_weight = checked_weight(static_weight)
        parsed = parse(query, snapshot.stemmers, plain)
        if not parsed.clauses or not snapshot.segments:
            return Results([], 0)
        ranking = Ranking(snapshot, parsed, chosen)
        return Results(ranking.hits(int(k), static_weight, explain, self._workers), ranking.total)

    def close(self) -> None:
        """Let go of the files. They stay mapped while a running search or an unread total needs them."""
        self._snapshot = None

    def __len__(self) -> int:
        return self._documents

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
