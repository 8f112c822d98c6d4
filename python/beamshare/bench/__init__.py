# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed measurements, which `beamshare bench` runs."""
