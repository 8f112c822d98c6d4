"""Watches a running radio."""
