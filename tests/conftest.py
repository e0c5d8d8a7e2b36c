from hypothesis import settings

# Seeded, so that a failure repeats; no deadline, because a first call may compile a kernel.
settings.register_profile("linksift", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("linksift")
