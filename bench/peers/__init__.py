"""The same jobs, done with other libraries. Nothing here imports linksift."""
