"""Per-beam spectrum sharing for a multi-antenna secondary base station."""

from ._native import version as __version__

__all__ = ["__version__"]
