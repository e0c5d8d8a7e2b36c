"""One module for each benchmark, with `run(names, repeat)`, the `SITES` it can use and `DEFAULT_SITES`."""
