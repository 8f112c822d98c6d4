# SPDX-License-Identifier: GPL-3.0-or-later
"""The policy search: its speed beside NumPy enumeration, its memory, and the heuristic's gap.

scripts/run python3 benchmarks/planning.py
"""

import sys
import time

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare import Policy, Setup, _native
from gnuradio.beamshare.cli.output import table
from gnuradio.beamshare.model.units import bits, from_db
from process import footprint

SITES = {"munich": "munich", "etoile": "etoile"}
SAMPLED_STATES = 64


def square(site: str, beams: int, **options: object) -> Setup:
    return beamshare.load_setup(site, pbs_beams=beams, sbs_beams=beams, **options)


def enumerate_masks(setup: Setup, states: np.ndarray) -> tuple[list[int], float]:
    """Masks, and seconds per state. What all states share is computed before the clock starts."""
    profile, settings, sectors = setup.profile, setup.settings, setup.policy.sectors
    masks = bits(np.arange(2**setup.beams), setup.beams)
    counts = masks.sum(axis=1)
    primary = profile.primary_gain[0] * from_db(profile.primary_dbm)
    power = from_db(profile.primary_dbm + settings.ratio_db)
    interference = power * profile.secondary_gain[0] @ masks.T  # [location, mask]
    members = [np.flatnonzero(sectors == k) for k in range(profile.pbs_beams)]
    by_sector = [interference[member] for member in members]
    wanted = primary.max(axis=1)

    best, start = [], time.perf_counter()
    for on in bits(states, profile.pbs_beams):
        others = primary @ on - wanted + from_db(profile.noise_dbm)
        margin = wanted / from_db(settings.theta_db) - others
        margin[margin < 0] = np.inf
        worst = np.zeros(len(masks))
        for k in np.flatnonzero(on):
            harmed = (by_sector[k] > margin[members[k], None]).sum(axis=0, dtype=np.int16)
            worst = np.maximum(worst, harmed / max(len(members[k]), 1))
        best.append(int(np.argmin(np.where(worst <= settings.max_harmed, worst - 2 * counts, 1))))
    return best, (time.perf_counter() - start) / len(states)


def speed(site: str) -> list[str]:
    setup = square(site, 12)
    states = np.random.default_rng(0).choice(setup.states, SAMPLED_STATES, replace=False)
    masks, numpy_s = min((enumerate_masks(setup, states) for _ in range(3)), key=lambda r: r[1])
    numpy_s *= setup.states
    runs = []
    for _ in range(3):
        wall, cpu = time.perf_counter(), time.process_time()
        ours = Policy(setup.profile, setup.settings).masks
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    if ours[states].tolist() != masks:
        sys.exit("the search and the enumeration disagree")
    wall, cpu = min(runs)
    return [f"{numpy_s:.1f}", f"{wall:.3f}", f"{numpy_s / wall:.0f}", f"{numpy_s / cpu:.0f}"]


def gap(setup: Setup) -> list[str]:
    """What the heuristic reaches of the exact optimum, on sampled states."""
    states = np.random.default_rng(0).choice(setup.states, SAMPLED_STATES, replace=False)
    values = {}
    for search in ("exact", "heuristic"):
        policy = Policy(setup.profile, setup.settings, search)
        chooser = _native.BeamChooser(policy.kernel, 0)
        powers = [chooser.choose_for_state(state) for state in states]
        served = [policy.model.assess(*slot)[1] for slot in zip(states, powers, strict=True)]
        values[search] = served if setup.settings.power_control else np.count_nonzero(powers, 1)
    optimal = np.mean(np.equal(values["heuristic"], values["exact"]))
    return [f"{np.sum(values['heuristic']) / np.sum(values['exact']):.3f}", f"{optimal:.2f}"]


def main() -> None:
    header = ("12x12", "NumPy (s)", "search (s)", "ratio", "ratio per core")
    print(table(header, [[name, *speed(site)] for name, site in SITES.items()]), end="\n\n")

    beams = ("--pbs-beams", "16", "--sbs-beams", "16")
    rows = [
        [f"{command[0]} {name}", *(f"{x:.1f}" for x in footprint(*command, site, *beams))]
        for name, site in SITES.items()
        for command in (["plan"], ["simulate", "--slots", "200"])
    ]
    print(table(("16x16", "seconds", "peak MiB"), rows), end="\n\n")

    rows = []
    for name, site in SITES.items():
        rows.append([f"{name} 8x20", *gap(beamshare.load_setup(site, pbs_beams=8, sbs_beams=20))])
        rows.append([f"{name} 8x8 power", *gap(square(site, 8, power_control=True, ratio_db=5))])
    print(table(("heuristic", "share of the optimum", "states at the optimum"), rows))


if __name__ == "__main__":
    main()
