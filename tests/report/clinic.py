"""A simulated clinic's export, and the saved analysis that reads it."""

from pathlib import Path

import numpy as np
import pandas as pd

from dsengine.simulation.generators import simulate_frame

# Written by version 1 of the format. Never regenerate it: users hold files like it.
SAVED = Path(__file__).with_name("analysis-version-1.json")
ID_PREFIX = "MRN-"
BAD_ROW = 7  # its position; the file numbers it 9


def patients(seed=0, size=900):
    """In the paper's columns and whole days, with gaps in CD4 and some patients not found."""
    frame = simulate_frame("clinic", size, seed, whole_days=True)
    random = np.random.default_rng(seed + 100)
    return frame.assign(
        age=frame["age"].round(),
        cd4=frame["cd4"].round().mask(random.random(size) < 0.1),
        site=random.choice(["North", "South"], size),
        not_found=(frame["robs"] == 0) & (frame["s"] == 0) & (random.random(size) < 0.05),
    )


def export(frame, closed="2024-03-31"):
    """As dates, under names and codes that cannot be guessed, and with one impossible row."""
    start = pd.Timestamp(closed) - pd.to_timedelta(frame["c"], unit="D")

    def date(days):
        moment = start + pd.to_timedelta(days.fillna(0), unit="D")
        return moment.dt.strftime("%d/%m/%Y").where(days.notna())

    dead = frame["delta"] == 1
    outcome = np.select([dead, frame["s"] == 1, frame["not_found"]], ["T1", "T2", "T3"], "")
    table = pd.DataFrame(
        {
            "Folder": [f"{ID_PREFIX}{number:05d}" for number in frame["id"]],
            "Age": frame["age"].astype(int),
            "CD4": frame["cd4"].fillna(9999).astype(int),
            "Site": frame["site"],
            "F1": date(0 * frame["c"]),
            "F2": np.select([frame["robs"] == 0, dead], [3, 2], 1),
            "F3": date(frame["l"]),
            "F4": np.where(frame["robs"] == 0, outcome, ""),
            "F5": date(frame["x"].where(dead)),
            "F6": date(frame["c"]),
        }
    )
    table.loc[BAD_ROW, ["F2", "F3", "F4", "F5"]] = 2, np.nan, "", "01/01/2015"
    return table


def csv(table):
    return table.to_csv(index=False, sep=";").encode("utf-8")
