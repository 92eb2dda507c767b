"""Large cohorts, each in a process of its own so that its peak memory can be read."""

import json
import sys
from collections.abc import Iterator

from benchmarks.measure import TIMES, cohort, in_new_process, peak_gigabytes, seconds
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.simulation.warm_up import warm_up

SIZES = (17_730, 177_300)


def growth() -> Iterator[str]:
    yield "| Curve | 17,730 patients (s) | 177,300 patients (s) | Ratio | Peak memory (GB) |"
    yield "| --- | --- | --- | --- | --- |"
    for key in ("de-cox", "de-ln", "de-pooled", "dr"):
        found = in_new_process(__name__, key)
        ratio = found["large"] / found["small"]
        yield (
            f"| `{key}` | {found['small']:.2f} | {found['large']:.1f} | {ratio:.1f} "
            f"| {found['gigabytes']:.2f} |"
        )


def _measure(key: str) -> dict[str, float]:
    def curve(size: int, repeats: int) -> float:
        cohort(size)
        return seconds(lambda: estimate_curve(cohort(size), key, TIMES, Settings()), repeats)

    warm_up()
    found = {"small": curve(SIZES[0], 5), "large": curve(SIZES[1], 1 if key == "de-ln" else 3)}
    return found | {"gigabytes": peak_gigabytes()}


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1])))
