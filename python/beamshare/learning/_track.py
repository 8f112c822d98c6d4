# SPDX-License-Identifier: GPL-3.0-or-later
"""The sources that are being followed, and how far later slots bear them out."""

from dataclasses import dataclass

import numpy as np

from ._identity import Identity
from ._source_search import FIRST_CROSSTALK
from ._sources import LEAST_SEEN, Labels, Sources

_CLEAN_RESIDUAL = 0.2  # right signatures on a steady channel leave less
_CROSSTALK_MARGIN = 1.5
_PRIOR_SLOTS = 2  # the weight of FIRST_CROSSTALK against slots that have tested a source


@dataclass(eq=False)
class Track:
    sources: Sources
    labels: Labels  # of the newest slots of the window
    identity: Identity
    memory: int  # slots over which crosstalk is measured
    tested: int = 0  # slots that were labelled before the sources had learned from them
    trial: int = 0  # how many must be
    unfitted: int = 0  # slots since the last refit

    def _tested_labels(self, slots: int) -> Labels:
        return self.labels[max(len(self.labels.fits) - min(self.tested, slots), 0) :]

    def resolved(self) -> np.ndarray:
        """[source] whether it is one beam, and shows whenever that beam is on.

        A source may fit only the slots that it was learned from, so later ones must confirm it.
        """
        return self.sources.resolved(self.labels) & self.confirmed()

    def confirmed(self) -> np.ndarray:
        """[source] whether it has been on in slots that it was not learned from."""
        return self._tested_labels(self.tested).surely_on.sum(axis=0) >= LEAST_SEEN

    def is_complete(self) -> bool:
        """Whether every beam has a source, and these leave little unexplained."""
        return (
            self.resolved().sum() == self.sources.setup.profile.pbs_beams
            and self.labels.usual_residual() < _CLEAN_RESIDUAL
        )

    def crosstalk(self) -> np.ndarray:
        """[source] the level that it seems to have while off, in slots that it had not seen.

        This is how the signatures' own error reaches the posterior, whatever its cause.
        """
        labels = self._tested_labels(self.memory)
        busy = labels.fits & labels.surely_on.any(axis=1)
        precision = FIRST_CROSSTALK**2 / (FIRST_CROSSTALK**2 + labels.sd**2)
        weights = (labels.on < 0.5) * busy[:, None] * precision
        excess = np.sum(
            weights * (_CROSSTALK_MARGIN**2 * labels.fitted**2 - labels.sd**2), axis=0
        ).clip(0)
        return np.sqrt(
            (excess + _PRIOR_SLOTS * FIRST_CROSSTALK**2) / (weights.sum(axis=0) + _PRIOR_SLOTS)
        )
