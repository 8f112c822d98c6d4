# SPDX-License-Identifier: GPL-3.0-or-later
"""The lab of docs/lab.md, on virtual USRPs."""
