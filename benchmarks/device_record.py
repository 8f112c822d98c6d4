# SPDX-License-Identifier: GPL-3.0-or-later
"""Judges a run of sbs_loop.grc by the virtual USRP's own record."""

from pathlib import Path

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare.files.decision_log import Decision, read_decision_log
from gnuradio.beamshare.model.units import bits, to_db
from gnuradio.beamshare.radio.record import beam_powers, read_record

MAX_LEAKAGE_DB = -30


def audit(log_path: Path, record_path: Path, setup: beamshare.Setup) -> dict[str, float]:
    """A burst is in its window if it follows the sensing of a slot that was sent, and ends before
    the primary's next slot. The station may have found its own slot boundary."""
    timing, rate = setup.timing, round(setup.timing.sample_rate)
    log = [d for d in read_decision_log(log_path) if isinstance(d, Decision)]
    starts = [(int(d.time.replace(".", "")) * rate + 10**9 // 2) // 10**9 for d in log]
    events = list(read_record(record_path))
    events = events[max(i for i, event in enumerate(events) if event["event"] == "start") :]

    def of(kind: str) -> list[dict]:
        return [event for event in events if event["event"] == kind]

    outside, whole, leakages = 0, 0, []
    for burst in of("burst"):
        index = int(np.searchsorted(starts, burst["tick"], side="right")) - 1
        end, mask = burst["tick"] + burst["samples"], log[index].mask
        outside += not (
            mask
            and starts[index] + timing.burst_start <= burst["tick"]
            and end <= starts[index] + timing.burst_start + timing.burst
            and burst["tick"] // timing.length == (end - 1) // timing.length
        )
        whole += burst["samples"] == timing.burst and not burst["partial"]
        # A very short burst may hold only its zeros, and partial ones are counted apart.
        if burst["samples"] > timing.burst // 10 and not burst["partial"]:
            power, is_open = beam_powers(burst, setup.profile.sbs_weights), bits(mask, setup.beams)
            leakages.append(power[~is_open].max(initial=1e-30) / power[is_open].min())
    slots = log[-1].slot - log[0].slot + 1
    outcomes = [decision.outcome for decision in log]
    turnarounds = [1e6 * (timing.guard / rate - event["lead_s"]) for event in of("handover")]
    return {
        "slots": slots,
        "whole bursts": whole,
        "bursts outside their window": outside,
        "bursts on only some antennas": sum(burst["partial"] > 0 for burst in of("burst")),
        "strongest closed beam (dB)": float(to_db(max(leakages, default=np.nan))),
        "no_fit (% of slots)": 100 * outcomes.count("no_fit") / slots,
        "listening (% of slots)": 100 * outcomes.count("listening") / slots,
        "late at the gate (% of slots)": 100 * outcomes.count("late") / slots,
        "dropped or cut at the sink (% of slots)": 100 * (outcomes.count("sent") - whole) / slots,
        "overflows": len(of("overflow")),
        "turnaround p50 (us)": float(np.percentile(turnarounds or [np.nan], 50)),
        "turnaround p99 (us)": float(np.percentile(turnarounds or [np.nan], 99)),
    }


def is_sound(figures: dict[str, float]) -> bool:
    return (
        figures["bursts outside their window"] == figures["bursts on only some antennas"] == 0
        and figures["strongest closed beam (dB)"] <= MAX_LEAKAGE_DB
    )
