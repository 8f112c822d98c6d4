# SPDX-License-Identifier: GPL-3.0-or-later
"""Prepares the virtual USRP, which is a UHD plug-in (lib/virtual_usrp)."""
