"""Where a living patient is, if not in care at their own clinic."""

from enum import IntEnum

import numpy as np

from dsengine.core.arrays import Ints


class Whereabouts(IntEnum):
    NOT_SAID = 0
    # By the clinic's records. The patient left alive when their follow-up ended.
    TRANSFERRED = 1
    STOPPED = 2
    # By tracing, of a lost patient who was found alive.
    RETURNED = 3
    ELSEWHERE = 4
    OUT_OF_CARE = 5


# As a tracing file has them, in words that the reader knows.
FOUND_WORDS = {
    Whereabouts.RETURNED: "returned to care",
    Whereabouts.ELSEWHERE: "alive, in care elsewhere",
    Whereabouts.OUT_OF_CARE: "alive, not in care",
}


def living_words(whereabouts: Ints) -> np.ndarray:
    """The tracing outcome of each patient, were they found alive."""
    return np.array([FOUND_WORDS.get(each, "alive") for each in Whereabouts])[whereabouts]
