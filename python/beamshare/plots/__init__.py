# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures, drawn with matplotlib and no display."""
