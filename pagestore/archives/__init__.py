"""Readers of web archives made by other tools: WARC, ARC, WET and WACZ."""
