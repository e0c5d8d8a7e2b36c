"""Link analysis on sparse graphs: PageRank with a proven error, HITS and click depth."""

from linkgraph.graph import Graph
from linkgraph.hubs import Hits, hits
from linkgraph.rank import PageRank, pagerank
from linkgraph.structure import click_depths

__all__ = ["Graph", "Hits", "PageRank", "click_depths", "hits", "pagerank"]
