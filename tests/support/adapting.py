# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of the station and of its detector, judged against perfect knowledge."""

from dataclasses import dataclass, replace

import numpy as np
from gnuradio import beamshare, gr
from gnuradio.beamshare.flowgraphs.simulate import simulate
from gnuradio.beamshare.model.statistics import draw_sample_covariance

from .maps import Judge, flags
from .samples import SAMPLES
from .streams import Capture, run, source

WIFI = SAMPLES / "measured" / "wifi_channel.npz"
SHORT_SLOT = {"slot_ms": 3, "guard_ms": 0.2}  # the default sensing window, and a short burst
TRACED = {"ray_phase_deg": 360, "ray_gain_db": 3}  # what is left unknown by a ray tracer


@dataclass
class Judged:
    """Each is [slot]."""

    sent: np.ndarray
    unsafe: np.ndarray
    served: np.ndarray
    best: np.ndarray  # served by the best masks, in the same states

    def share(self, first=0, last=None):
        """Of the best throughput."""
        return self.served[first:last].sum() / max(self.best[first:last].sum(), 1e-30)


def judged(world, slots):
    """The masks that the flowgraph sent, judged in NumPy."""
    timeline = simulate(world, slots, keep_timeline=True, timeout_s=600).timeline
    states, masks = timeline.true_states, timeline.sent_masks
    judge = Judge(world.profile, world.settings.ratio_db)
    best = judge.served(judge.best_masks())
    if len(masks) != len(states):  # the slot clock has moved, which only the monitor follows
        return Judged(masks > 0, timeline.unsafe, timeline.served, np.full(len(masks), best.mean()))
    served = by_slot(judge.served, judge, states, masks)
    return Judged(masks > 0, unsafe_slots(judge, states, masks), served, best[states])


def unsafe_slots(judge, states, masks):
    return by_slot(lambda always: judge.shares(judge.open[always]), judge, states, masks) > 0.1


def by_slot(by_state, judge, states, masks):
    used, index = np.unique(masks, return_inverse=True)
    return np.array([by_state(np.full(len(judge.on), mask)) for mask in used])[index, states]


def drawn(channel, states, setup, rng):
    """Covariances over the noise, for a channel [(slot,) subcarrier, beam, antenna]."""
    heard = channel * flags(channel.shape[-2])[states][:, None, :, None]
    expected = heard.swapaxes(-1, -2) @ heard.conj() + np.eye(channel.shape[-1])
    return draw_sample_covariance(expected, setup.settings.samples, rng)


def detected(setup, covariance, **options):
    """(states, posterior, the block) from Beam State Detector, for covariances over the noise."""
    covariance = np.complex64(covariance * setup.sensing_model.noise_mw)
    weights = setup.sensing_model.weights
    energy = np.einsum("lm,tjmn,ln->tl", weights, covariance, weights.conj()).real
    detector, flowgraph = beamshare.beam_state_detector(setup, **options), gr.top_block()
    flowgraph.connect(source(np.float32(energy)), (detector, 0))
    if setup.detector_options.needs_covariance:
        flowgraph.connect(source(covariance), (detector, 1))
    posterior = Capture(flowgraph, (detector, 0), "f", setup.states)
    states = Capture(flowgraph, (detector, 1), "i")
    run(flowgraph)
    return states.values, posterior.values, detector


def on_wifi(snr_db, slots_per_packet, seed=0, adapt=True):
    """(true states, detected states) on the measured channel, profiled from its first packet."""
    channel = np.load(WIFI)["channel"].astype(complex)
    channel *= np.sqrt(10 ** (snr_db / 10) / np.mean(np.abs(channel) ** 2))
    _, subcarriers, beams, antennas = channel.shape
    site = beamshare.load_setup(pbs_beams=beams, sbs_beams=antennas, subcarriers=subcarriers)
    profile = replace(
        site.profile,
        channel=channel[0],
        spread=0 * site.profile.spread,
        ray_delays=None,
        ray_amplitudes=None,
    )
    setup, rng = beamshare.Setup.from_profile(profile, adapt=adapt), np.random.default_rng(seed)
    channel = np.repeat(channel, slots_per_packet, axis=0)
    states = rng.integers(setup.states, size=len(channel))
    return states, detected(setup, drawn(channel, states, setup, rng))[0]


def refused_and_wrong(true, found):
    """The share of the busy slots with no state, from the first with one; and the wrong states."""
    busy = (true > 0) & (np.cumsum(found >= 0) > 0)
    return np.mean(found[busy] < 0), np.sum((found >= 0) & (found != true))
