# SPDX-License-Identifier: GPL-3.0-or-later
"""The world, what the secondary knows of it, and what it may do. No files, no scheduler."""
