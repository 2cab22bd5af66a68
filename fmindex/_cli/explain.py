"""fmindex explain, whose code is in its feature's folder."""

from .._features.explain.command import run

__all__ = ["run"]
