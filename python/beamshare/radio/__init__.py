# SPDX-License-Identifier: GPL-3.0-or-later
"""Running on USRPs, and on the virtual one."""
