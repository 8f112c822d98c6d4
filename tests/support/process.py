# SPDX-License-Identifier: GPL-3.0-or-later
"""The command, in a process of its own."""

import json
import subprocess
import sys

TIMEOUT_S = 200
BEAMSHARE = [sys.executable, "-m", "gnuradio.beamshare"]


def execute(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=TIMEOUT_S, **options
    )


def beamshare(*arguments, **options):
    return execute(*BEAMSHARE, *arguments, **options)


def beamshare_json(*arguments, **options):
    done = beamshare(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
