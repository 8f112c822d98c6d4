# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated survey of a primary that uses parts of the band, from its real samples."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from .. import _native
from ..errors import InputError
from ._nr_frame import SYMBOLS_PER_SLOT
from .survey import Sensing, listening_samples, survey_settings
from .timing import window_start
from .world import World

_KIND = _native.AllocationKind


def check_surveyable(world: World) -> None:
    scenario = world.scenario
    if scenario.rays_move or scenario.has_own_timing:
        raise InputError(
            "a simulated survey has no rays that move, and no primary with its own timing: "
            "record one from the virtual USRP"
        )
    if world.cell and 1e3 * (world.settings.nr_spacing_khz or 0) != world.cell.options.spacing_hz:
        raise InputError("a survey of an NR cell needs nr_spacing_khz to be the cell's")


def sampled_sensing(world: World, slots: int, seed: int) -> tuple[Sensing, np.ndarray]:
    """Also gives [slot, primary beam] the share of the band that each beam used."""
    check_surveyable(world)
    settings, timing = survey_settings(world.setup), world.setup.timing
    samples, streams = listening_samples(settings), world.setup.rx_streams
    meter = _native.EnergyMeter(
        _native.MeterOptions(
            weights=np.eye(streams),
            subcarriers=settings.subcarriers,
            samples=samples,
            per_subcarrier=True,
        )
    )
    channel = _native.PrimaryChannel(world.channel_options(), timing.length)
    window = _window(world)[: meter.window]
    covariance = np.empty((slots, settings.subcarriers, streams, streams), np.complex64)
    ticks, shares = np.empty(slots), np.empty((slots, world.pbs_beams))
    for index, span in zip(range(slots), _sensed_spans(world, seed), strict=False):
        covariance[index] = meter.measure(channel.render_span(span)[:, window])[1]
        ticks[index], shares[index] = span.begin + window[0], band_shares(span, world.pbs_beams)
    times_s = sum(timing.time_at(0)) + ticks / timing.sample_rate
    return Sensing(settings, samples, times_s, covariance), shares


def recorded_shares(world: World, slots: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The same shares for slots whose states a virtual USRP with this scenario has recorded."""
    activity, shares = world.activity_options(), []
    for slot, state in zip(slots.tolist(), states.tolist(), strict=True):
        activity.script = [state]
        timeline = _native.PrimaryTimeline(activity, world.schedule(), world.setup.timing.length)
        shares.append(band_shares(timeline.at(slot * world.setup.timing.length), world.pbs_beams))
    return np.array(shares)


def band_shares(span: _native.PrimarySpan, beams: int) -> np.ndarray:
    """[beam] the share of the band that carries its data at the end of the slot."""
    shares = np.zeros(beams)
    for state, share in _native.states_under([span], span.end - 1, span.end).items():
        shares += share * (state >> np.arange(beams) & 1)
    return shares


def _window(world: World) -> np.ndarray:
    """The samples of the primary's slot that a survey senses: for NR, without the prefixes."""
    if not (cell := world.cell):
        return np.arange(world.setup.timing.length)
    first = world.settings.control_symbols
    size = round(cell.options.sample_rate / cell.options.spacing_hz)
    early = cell.symbol_start(first + 1) - size - window_start(world.settings)
    ends = [cell.symbol_start(symbol + 1) - early for symbol in range(first, SYMBOLS_PER_SLOT)]
    return np.concatenate([np.arange(end - size, end) for end in ends])


def _sensed_spans(world: World, seed: int) -> Iterator[_native.PrimarySpan]:
    """The downlink slots without an SSB."""
    activity, length = world.activity_options(), world.setup.timing.length
    activity.seed = seed
    timeline = _native.PrimaryTimeline(activity, world.schedule(), length)
    empty = 0
    for slot in count():
        span = timeline.at(slot * length)
        if not any(part.kind in (_KIND.ssb, _KIND.uplink) for part in span.parts or ()):
            empty = 0
            yield span
        elif (empty := empty + 1) > 1000:
            raise InputError("every downlink slot of this cell holds an SSB, so none can be sensed")
