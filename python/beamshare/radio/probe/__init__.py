# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of a secondary user in a survey, and their way into reports.csv."""
