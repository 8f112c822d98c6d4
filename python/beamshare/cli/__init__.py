# SPDX-License-Identifier: GPL-3.0-or-later
"""The beamshare command, one module per sub-command."""
