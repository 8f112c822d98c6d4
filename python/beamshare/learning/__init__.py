# SPDX-License-Identifier: GPL-3.0-or-later
"""The offline phase: a profile from a survey, with no help from the primary."""
