# SPDX-License-Identifier: GPL-3.0-or-later
"""Readers and writers. Bad content raises InputError naming the file, the place and the cause."""
