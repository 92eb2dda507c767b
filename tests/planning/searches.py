"""Carrying out a plan in a simulated programme, as its field team would."""

import numpy as np
import pandas as pd

import dsengine
from dsengine.simulation.programme import CLOSING, COVARIATES, FOUND
from dsengine.simulation.searches import HOME, PHONE, PHONE_FINDS, SEARCHES

DAY = CLOSING + np.timedelta64(70, "D")  # of every new search
RESULTS = ["Tracing method", "Date traced", "Tracing outcome"]


class Fieldwork:
    """Its tracing results are a table of their own."""

    def __init__(self, programme, size=3000, seed=0):
        self.programme = SEARCHES[programme][1] if isinstance(programme, str) else programme
        self.random = np.random.default_rng([seed, 1])
        frame = self.programme.register(size, seed)
        years = self.programme.patients(np.random.default_rng(seed), size)["death"].clip(upper=100)
        days = np.ceil(years.to_numpy() * 365.25).astype("timedelta64[D]")
        own = frame["Patient ID"].str[1:].astype(int) - 1
        self.deaths = (frame["Enrolment date"] + days[own]).set_axis(frame["Patient ID"])
        results, unknown = frame.columns.intersection(RESULTS), frame["Status"] != "Died"
        self.tracing = frame.loc[
            frame["Tracing outcome"] != "", ["Patient ID", *results, "Date of death"]
        ]
        self.whole, self.register = frame, frame.drop(columns=results)
        self.register.loc[unknown, "Date of death"] = pd.NaT

    def study(self, tracing=None, **choices):
        tracing = self.tracing if tracing is None else tracing
        choices = {"baseline": list(COVARIATES), **self.programme.choices, **choices}
        return dsengine.load(self.register, tracing=tracing, **choices)

    def filled_in(self, sheet):
        new = (sheet["selected"] == "yes") & (sheet["tracing_outcome"] == "")
        death = self.deaths[sheet["patient_id"][new]].to_numpy().astype("datetime64[D]")
        dead, draws = death <= DAY, self.random.random((2, len(death)))
        phoned = (self.programme.phone == "sample") & (draws[0] < np.take(PHONE_FINDS, 1 * dead))
        found, sheet = phoned | (draws[1] < FOUND), sheet.copy()
        sheet.loc[new, "tracing_outcome"] = np.select(
            [~found, dead], ["not found", "died"], "alive"
        )
        sheet.loc[new, "outcome_date"] = np.where(found, np.minimum(death, DAY).astype(str), "")
        sheet.loc[new, "interview_date"] = str(DAY)
        if "Tracing method" in sheet:
            sheet.loc[new, "Tracing method"] = np.where(phoned, PHONE, HOME)
        return sheet

    def sought_again(self, ids):
        """With a later row for each of these who is found."""
        death = self.deaths[ids[self.random.random(len(ids)) < FOUND]]
        later = {
            "Date traced": pd.Timestamp(DAY),
            "Tracing outcome": np.where(death <= DAY, "Died", "Alive"),
            "Date of death": death.where(death <= DAY),
        }
        return pd.concat([self.tracing, pd.DataFrame(later).reset_index()], ignore_index=True)
