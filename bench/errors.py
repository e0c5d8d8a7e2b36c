class BenchError(Exception):
    """A benchmark cannot run; the message says why, and what to do."""
