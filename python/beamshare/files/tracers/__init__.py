# SPDX-License-Identifier: GPL-3.0-or-later
"""Readers for the output of ray tracers, and the making of a site from it."""
