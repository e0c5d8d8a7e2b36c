"""A small web about the night sky, served on loopback, with something for every stage to find."""

from linksift.sample.server import SampleWeb, serve

__all__ = ["SampleWeb", "serve"]
