"""The stages that derive a collection from its journals, and the only place where the packages meet."""
