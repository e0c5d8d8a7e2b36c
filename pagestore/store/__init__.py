"""The collection on disk: its manifest, its one writer and its readers."""
