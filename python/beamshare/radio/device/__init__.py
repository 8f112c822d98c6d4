# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio and sets it up, behind the interface in `transceiver`."""
