# SPDX-License-Identifier: GPL-3.0-or-later
import signal

# A shell starts background jobs with SIGINT ignored, and our child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
