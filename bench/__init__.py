"""Benchmarks of linksift beside its peers, on real sites. Run `python -m bench --help`."""
