"""Exact and near duplicates among texts: MinHash nominates pairs, and their true Jaccard decides."""

from dedup.grouping import KINDS, Grouping, find_duplicates, group
from dedup.pairs import similar_pairs
from dedup.sketches import Sketches, sketch

__all__ = ["KINDS", "Grouping", "Sketches", "find_duplicates", "group", "similar_pairs", "sketch"]
