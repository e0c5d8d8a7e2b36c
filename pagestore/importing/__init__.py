"""Readers that copy the files people already have into a collection."""
