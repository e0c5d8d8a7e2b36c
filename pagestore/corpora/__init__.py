"""Readers of document files: JSON Lines, CSV, TSV, Parquet, and TREC and SMART collections."""
