# SPDX-License-Identifier: GPL-3.0-or-later
"""Ready-made headless flowgraphs."""
