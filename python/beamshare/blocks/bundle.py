# SPDX-License-Identifier: GPL-3.0-or-later
"""Bundles: a block's parallel streams, connected as one.

A block lists them in `bundles`, from name to port numbers. The names are "rx" and "tx" for
antennas, "payload" for what beams are to carry, and "beams" for the gate's output.
"""

from typing import Any

from ..errors import InputError

BundleEnd = tuple[Any, str]


def connect_bundle(flowgraph: Any, source: BundleEnd, sink: BundleEnd) -> None:
    """Each end is (block, bundle name)."""
    outputs, inputs = (block.bundles[name] for block, name in (source, sink))
    if len(outputs) != len(inputs):
        raise InputError(
            f"{source[0].name()} gives {len(outputs)} {source[1]} streams, "
            f"but {sink[0].name()} takes {len(inputs)}"
        )
    for output, input_ in zip(outputs, inputs, strict=True):
        flowgraph.connect((source[0], output), (sink[0], input_))
