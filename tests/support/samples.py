# SPDX-License-Identifier: GPL-3.0-or-later
"""Real files from other tools, which are not ours to ship. Tests that read them skip without."""

from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample files are absent")
