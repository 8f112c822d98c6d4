# SPDX-License-Identifier: GPL-3.0-or-later
"""A site's rays between the antennas of two nodes, for a shared air."""

import numpy as np

from ...model import propagation
from ...model.beams import array_response, direction_cosine, station_weights
from ...model.settings import Settings
from ...model.site import Site


class Rays:
    """Nodes are the site's indices. A location has one antenna."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self.site, self._settings = site, settings
        self._axes_deg = dict(propagation._primaries(site, settings))
        self._axes_deg[site.secondary] = settings.sbs_axis_deg
        order = np.argsort(site.paths["rx"], kind="stable")
        bounds = np.searchsorted(site.paths["rx"][order], np.arange(len(site.node_ids) + 1))
        self._arriving = np.split(site.paths[order], bounds[1:-1])

    @property
    def stations(self) -> list[int]:
        return list(self._axes_deg)

    def antennas(self, node: int) -> int:
        if node not in self._axes_deg:
            return 1
        kind = "sbs" if node == self.site.secondary else "pbs"
        return station_weights(self._settings, kind).shape[1]

    def taps(self, sender: int, listener: int) -> np.ndarray:
        """[listener's antenna, sender's antenna, tap] from the first ray on."""
        paths = self._arriving[listener][self._arriving[listener]["tx"] == sender]
        leaving = self._response(sender, paths["aod_az_deg"], paths["aod_zen_deg"])
        arriving = self._response(listener, paths["aoa_az_deg"], paths["aoa_zen_deg"])
        delays = propagation._delay_samples(paths, self._settings)
        shapes = propagation._amplitudes(paths)[:, None] * propagation._delay_taps(
            delays, self.site.name
        )
        return np.einsum("pm,pn,pt->mnt", arriving, leaving, shapes)

    def towards(self, station: int, nodes: np.ndarray) -> np.ndarray:
        """[node, antenna, antenna]. Times a covariance of the station's antennas, element by
        element, it sums to the power at each of these locations."""
        filters = (self.taps(station, node)[0] for node in nodes)
        return np.array([taps @ taps.conj().T for taps in filters])

    def _response(self, node: int, azimuth_deg: np.ndarray, zenith_deg: np.ndarray) -> np.ndarray:
        cosine = direction_cosine(azimuth_deg, zenith_deg, self._axes_deg.get(node, 0.0))
        return array_response(cosine, self.antennas(node))
