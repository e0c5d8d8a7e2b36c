"""Ends endless URL spaces by the evidence of what they returned."""
