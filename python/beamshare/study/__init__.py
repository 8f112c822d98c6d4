# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's evaluation on any site: a sweep over power, sensing window and method."""
