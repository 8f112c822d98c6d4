"""Readers for the output of ray tracers, and the making of a site from it."""
