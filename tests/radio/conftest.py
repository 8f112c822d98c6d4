# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import os

import pytest
from support.radio import calibration_file

CLONE_NEWNET = 0x40000000


@pytest.fixture(scope="module", autouse=True)
def no_network():
    """What `unshare -n` does, where it is allowed, for this thread and all that it starts."""
    libc = ctypes.CDLL(None)
    home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
    isolated = libc.unshare(CLONE_NEWNET) == 0
    yield
    assert not isolated or libc.setns(home, CLONE_NEWNET) == 0
    os.close(home)


@pytest.fixture(scope="module")
def calibrated(no_network, tmp_path_factory):
    """The default virtual USRP's calibration, with two antennas."""
    return calibration_file(tmp_path_factory.mktemp("calibration"))
