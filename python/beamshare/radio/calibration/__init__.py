"""Measures a radio's antenna chains."""
