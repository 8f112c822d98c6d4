# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of "What sharing gains and costs" in docs/results.md.

Usage: scripts/run python3 benchmarks/headlines.py [--slots I]
"""

import argparse

import numpy as np
from gnuradio import beamshare
from gnuradio.beamshare.model.units import bits, from_db

SITES = {"Munich": "munich", "Étoile": "etoile"}
RATIOS_DB = range(-40, 31)
RULES = ("per-beam", "mdba", "bdba")


def at_best_power(setup: beamshare.Setup, access: str) -> beamshare.Setup:
    """Best with perfect sensing, so that no run's luck takes part in the choice."""
    setup = setup if access == "per-beam" else setup.as_baseline(access)
    candidates = (setup.with_settings(ratio_db=ratio) for ratio in RATIOS_DB)
    return max(candidates, key=lambda each: each.policy.ideal_throughput())


def harm(setup: beamshare.Setup) -> tuple[float, float]:
    """With perfect sensing: the share of states in which any location is harmed, and the share
    of the locations in active sectors that are harmed, over all states."""
    profile, policy = setup.profile, setup.policy
    covered = policy.sectors >= 0
    primary = profile.primary_gain[0, covered] * from_db(profile.primary_dbm)
    on = bits(np.arange(setup.states), profile.pbs_beams)
    active = on[:, policy.sectors[covered]] > 0  # [state, location]
    wanted = primary.max(axis=1)
    unwanted = on @ primary.T - active * wanted + from_db(profile.noise_dbm)
    bearable = wanted / from_db(setup.settings.theta_db)
    ours = policy.powers_mw @ profile.secondary_gain[0, covered].T
    harmed = active & (unwanted <= bearable) & (unwanted + ours > bearable)
    return harmed.any(axis=1).mean(), harmed.sum() / active.sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=1024, help="a multiple of 256, for each cell")
    slots = parser.parse_args().slots
    gains = [f"| Throughput | {' | '.join(RULES)} | Gain |", "|---" * 5 + "|"]
    harms = ["| At -10 dB | States with a harmed location | Locations harmed |", "|---" * 3 + "|"]
    for beams in (4, 8):
        for city, site in SITES.items():
            name = f"{city} {beams}x{beams}"
            setup = beamshare.load_setup(site, pbs_beams=beams, sbs_beams=beams)
            best = [at_best_power(setup, access) for access in RULES]
            every_state = range(setup.states)  # in turn, so that none is more frequent by chance
            worlds = [beamshare.load_world(site, each, script=every_state) for each in best]
            runs = [beamshare.simulate(world, slots) for world in worlds]
            found = [run.metrics["throughput"] for run in runs]
            cells = [
                f"{throughput:.4f} at {each.settings.ratio_db:g} dB"
                for throughput, each in zip(found, best, strict=True)
            ]
            gains.append(f"| {name} | {' | '.join(cells)} | {found[0] / max(found[1:]):.2f} |")
            harms.append("| {} | {:.0%} | {:.1%} |".format(name, *harm(setup)))
    print(*gains, "", *harms, sep="\n")


if __name__ == "__main__":
    main()
