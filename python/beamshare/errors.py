# SPDX-License-Identifier: GPL-3.0-or-later
"""What the package raises and warns with."""


class InputError(ValueError):
    """A setting or file is unusable. The message is one line: the place, then the cause."""


class BlockError(RuntimeError):
    """A block failed while its flowgraph ran, or the flowgraph did not end in time."""


class BeamshareWarning(UserWarning):
    """Something the user should know that does not stop the job."""
