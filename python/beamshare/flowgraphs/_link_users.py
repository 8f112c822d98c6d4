# SPDX-License-Identifier: GPL-3.0-or-later
"""Which locations suit a link, by the model and before any sample is made."""

import numpy as np

from .. import _native
from ..blocks._modems import NEEDED_SINR_DB, SECONDARY
from ..model._beam_pairing import state_names
from ..model._user_links import user_taps
from ..model.beams import for_transmit
from ..model.propagation import sensing_channel
from ..model.setup import Setup
from ..model.statistics import draw_statistics
from ..model.units import bits, from_db
from ..model.world import World

_SLOTS, _MOST_POSTERIOR_VALUES = 1024, 2**24
_NEGLIGIBLE = 1e-6  # posterior of a state
_SHORT_LIST = 64  # locations whose echoes are examined
_FADE_ALLOWED_DB = 4.0  # of one carrier, when the mean SINR is just what the modem needs
_PRIMARY_USERS = 2


class Forecast:
    """Some slots of the primary, and the power that the station would allow each beam alone.

    Sensing is as good as the station expects: it confuses states, but meets no impairment.
    """

    def __init__(self, world: World, setup: Setup) -> None:
        self._world, self._setup = world, setup
        slots = min(_SLOTS, _MOST_POSTERIOR_VALUES // setup.states)
        self._states = _native.PrimaryActivity(world.activity_options()).next(slots)
        traced = sensing_channel(world.site, world.settings)
        paired = state_names(setup.profile.channel, world.profile.channel, traced)
        names = paired or range(setup.states)
        own = np.array([names.index(s) if s in names else -1 for s in self._states.tolist()])
        self._posteriors = _posteriors(setup, np.maximum(own, 0)) * (own >= 0)[:, None]
        self._beams = world.profile.secondary_gain[0].argmax(axis=1)
        self._gains = world.profile.secondary_gain[0].max(axis=1)
        self.at_ratio(setup.settings.ratio_db)

    def at_ratio(self, ratio_db: float) -> "Forecast":
        """Changes the power, which sensing does not depend on, and returns itself."""
        powers = _powers_alone(self._setup.with_settings(ratio_db=ratio_db), self._posteriors)
        slots = np.column_stack([self._states, powers])
        cases, counts = np.unique(slots, axis=0, return_counts=True)
        self._on, self._powers = bits(cases[:, 0].astype(int), self._world.pbs_beams), cases[:, 1:]
        self._weights = counts / len(slots)
        return self

    def shares(self, sinr_db: float = NEEDED_SINR_DB) -> np.ndarray:
        """[location] the share of slots in which its best beam gives it that SINR."""
        return self._shares(slice(None), self._gains, 0.0, sinr_db)

    def best_user(self) -> tuple[int, float]:
        """The location that decodes in the most slots, and that share. The profile's gains are
        means over the band, so the best by those are checked for fades and long echoes."""
        listed = np.lexsort((self._gains, self.shares()))[-_SHORT_LIST:]
        listed = listed[self._gains[listed] > 0]
        if not len(listed):
            return 0, 0.0
        wanted, echoes = np.transpose([self._through_modem(location) for location in listed])
        shares = self._shares(listed, wanted, echoes, NEEDED_SINR_DB)
        best = np.lexsort((wanted, shares))[-1]
        return int(listed[best]), float(shares[best])

    def _shares(
        self, where: slice | np.ndarray, wanted: np.ndarray, echoes: np.ndarray | float, db: float
    ) -> np.ndarray:
        profile = self._world.profile
        heard = profile.primary_gain[0, where] * from_db(profile.primary_dbm)
        margin = wanted / from_db(db) - echoes
        shares = np.zeros(len(wanted))
        for on, powers, weight in zip(self._on, self._powers, self._weights, strict=True):
            unwanted = heard @ on + from_db(profile.noise_dbm)
            shares += weight * (powers[self._beams[where]] * margin > unwanted)
        return shares

    def _through_modem(self, location: int) -> tuple[float, float]:
        """The gain that counts for an uncoded packet, and that of echoes beyond the prefix."""
        world, size = self._world, SECONDARY.fft_len
        weights = for_transmit(world.profile.sbs_weights)[self._beams[location]]
        taps = weights @ user_taps(world, location)[: len(weights)]
        delays = np.arange(len(taps))
        response = np.exp(-2j * np.pi * np.outer(SECONDARY.carriers, delays) / size) @ taps
        worst = from_db(_FADE_ALLOWED_DB) * np.min(np.abs(response) ** 2)
        prefix = SECONDARY.cp_len - SECONDARY.rolloff
        outside = np.maximum(np.abs(delays - np.abs(taps).argmax()) - prefix / 2, 0)
        echoes = np.minimum(2 * outside / size, 1) @ np.abs(taps) ** 2
        return min(self._gains[location], worst), float(echoes)


def _posteriors(setup: Setup, states: np.ndarray) -> np.ndarray:
    model, options = setup.sensing_model, setup.detector_options
    drawn = draw_statistics(model, bits(states, setup.profile.pbs_beams), np.random.default_rng(0))
    covariance = drawn.covariance if options.needs_covariance else None
    return _native.StateDetector(model, options).detect(drawn.energy, covariance)[1]


def _powers_alone(setup: Setup, posteriors: np.ndarray) -> np.ndarray:
    """[slot, beam] EIRP in mW when no other beam has packets."""
    settings = setup.settings
    powers = np.zeros((len(posteriors), setup.beams))
    if settings.access != "per-beam" or settings.power_control:
        powers = _native.BeamChooser(setup.policy.kernel, setup.risk).choose(posteriors)
    if settings.access != "per-beam":
        return powers
    full = from_db(settings.primary_dbm + settings.ratio_db)
    alone = full * np.eye(setup.beams)
    top = posteriors.max(axis=1, keepdims=True)
    # As in the selector, a state that ties for most probable must be spared whatever the risk.
    weights = np.where(posteriors == top, top > 0, posteriors * bool(setup.risk))
    likely = np.flatnonzero(weights.max(axis=0) > _NEGLIGIBLE)
    harms = [[bool(setup.policy.model.assess(state, x)[0]) for x in alone] for state in likely]
    risks = weights[:, likely] @ np.reshape(harms, (-1, setup.beams))
    powers[(risks <= setup.risk) & (top > 0)] = full
    return powers


def _steady_locations(world: World) -> np.ndarray:
    """Where the primary's modem works whatever its other beams do, or else comes nearest to it."""
    profile = world.profile
    snr = profile.primary_gain[0] * from_db(profile.primary_dbm - profile.noise_dbm)
    wanted = snr.max(axis=1)
    sinr = wanted / (snr.sum(axis=1) - wanted + 1)
    possible = np.flatnonzero((wanted >= from_db(NEEDED_SINR_DB)) & (profile.user_weights > 0))
    count = max(np.count_nonzero(sinr[possible] >= from_db(NEEDED_SINR_DB)), _PRIMARY_USERS)
    return possible[np.argsort(-sinr[possible], kind="stable")[:count]]


def exposed_locations(world: World, beam: int) -> np.ndarray:
    """The steady locations that hear a secondary beam best, after the share max_harmed of them."""
    profile, steady = world.profile, _steady_locations(world)
    exposure = profile.secondary_gain[0, steady, beam] / profile.primary_gain[0, steady].max(axis=1)
    given_up = min(int(world.settings.max_harmed * len(steady)), len(steady) - _PRIMARY_USERS)
    return steady[np.argsort(-exposure, kind="stable")][max(given_up, 0) :][:_PRIMARY_USERS]
