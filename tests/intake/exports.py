"""One cohort, exported in a random layout and language, with decoy columns."""

import gzip
import io
import tomllib
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tests.intake.spellings import CLOSING, text, workbook

_LANGUAGES = tomllib.loads(Path(__file__).with_name("exports.toml").read_text(encoding="utf-8"))
NAMES, WORDS = _LANGUAGES["names"], _LANGUAGES["words"]
CLINIC_ROLES = {
    "id": "id", "start": "enrolment", "status": "status", "lost": "status", "died": "event",
    "visit": "last_visit", "each_visit": "last_visit", "closing": "closing", "death": "death_date",
    "traced_death": "tracing_death_date", "status_date": "outcome_date", "moved": "transferred",
    "moved_on": "transfer_date",
}  # fmt: skip
TRACING_ROLES = {
    "sampled": "traced", "outcome": "tracing_outcome", "interview": "interview",
    "vital": "tracing_vital", "found_dead": "tracing_vital",
}  # fmt: skip
OPAQUE_SHARE = 0.06  # of names


def patients(seed, size=240):
    """Every dropout has been away for over 180 days, and everyone in care for under 90."""
    random = np.random.default_rng(seed)

    def days(numbers):
        return pd.to_timedelta(numbers, unit="D")

    potential = random.integers(500, 1500, size)
    kind = random.choice(["care", "dead", "lost", "moved"], size, p=[0.35, 0.1, 0.45, 0.1])
    away = np.where(kind == "care", random.integers(0, 90, size), random.integers(200, potential))
    fates = random.choice(["", "alive", "dead", "missed"], size, p=[0.45, 0.25, 0.18, 0.12])
    fate = np.where(kind == "lost", fates, "")
    visit = CLOSING - days(away)
    death = visit + days(
        np.where(kind == "dead", random.integers(1, 60, size), random.integers(1, 190, size))
    )
    return pd.DataFrame(
        {
            "id": [f"K{number:04}" for number in random.permutation(9000)[:size]],
            "start": CLOSING - days(potential),
            "kind": kind,
            "fate": fate,
            "visit": visit,
            "death": death.where((kind == "dead") | (fate == "dead")),
            "interview": (CLOSING + days(random.integers(5, 90, size))).where(fate != ""),
        }
    )


def assert_are(cohort, truth):
    """The cohort, read in days, is exactly these patients."""
    assert len(cohort) == len(truth)
    order = (
        np.argsort(truth.id.to_numpy())[np.argsort(np.argsort(cohort.ids))]
        if cohort.ids is not None
        else np.arange(len(truth))
    )
    truth = truth.iloc[order]
    lost, traced = truth.kind == "lost", truth.fate.isin(["alive", "dead"])
    end = truth.death.fillna(truth.visit.where(truth.kind == "moved")).fillna(CLOSING)
    for found, expected in (
        (cohort.lost, lost),
        (cohort.traced, traced),
        (cohort.not_found, truth.fate == "missed"),
        (cohort.died, truth.death.notna()),
        (cohort.time, (end - truth.start).dt.days.where(~lost | traced)),
        (cohort.dropout_time, (truth.visit - truth.start).dt.days.where(lost)),
    ):
        np.testing.assert_array_equal(found, expected)
    assert not cohort.undated.any()


@dataclass
class Export:
    content: bytes
    tracing: bytes | None
    options: dict
    choices: list
    # What its owner knows: the column of each role, in the main table and in that of tracing.
    roles: dict
    tracing_roles: dict


class Exporter:
    def __init__(self, truth, seed):
        self.truth, self.random = truth, np.random.default_rng(seed)
        self.language, self.choices = self.random.choice([0, 0, 0, 1, 2, 3]), []
        self.words = {key: self.any_of(own[self.language].split("|")) for key, own in WORDS.items()}
        self.words["no"] = WORDS["no"][self.language].split("|")[
            WORDS["yes"][self.language].split("|").index(self.words["yes"])
        ]
        self.names = {
            key: f"V{number}"
            if self.random.random() < OPAQUE_SHARE
            else self.any_of(own[self.language].split("|"))
            for number, (key, own) in enumerate(NAMES.items())
        }
        self.options = {}

    def any_of(self, options):
        return options[self.random.integers(len(options))]

    def choose(self, *options):
        self.choices.append(self.any_of(options))
        return self.choices[-1]

    def say(self, keys):
        return pd.Series(keys, index=self.truth.index).map(self.words).fillna("")

    def flag(self, rows):
        return self.say(np.where(rows, "yes", "no"))

    def clinic(self):
        """The clinic's columns, by their keys in NAMES."""
        truth = self.truth
        moved, in_clinic = truth.kind == "moved", truth.death.where(truth.kind == "dead")
        table = truth[["id", "start", "visit"]].assign(death=in_clinic)
        style = self.choose("status", "status", "status and its date", "flags", "rule")
        if style.startswith("status"):
            table["status"] = self.say(truth.kind)
        else:
            table["died"] = self.flag(truth.kind == "dead")
            for key in self.choose(("moved",), ("moved_on",), ("moved", "moved_on")):
                table[key] = self.flag(moved) if key == "moved" else truth.visit.where(moved)
        if style == "flags":
            table["lost"] = self.flag((truth.kind == "lost") | (moved & self.any_of([True, False])))
        elif style == "rule":
            self.options["lost_after"] = 180
        elif style == "status and its date":
            declared = truth.visit + pd.to_timedelta(
                np.where(truth.kind == "lost", 118, 0), unit="D"
            )
            table["status_date"] = table.pop("death").fillna(declared)
        if self.choose("closing column", "closing typed") == "closing column":
            table["closing"] = CLOSING
        else:
            self.options["closing_date"] = "2022-12-31"
        return table

    def tracing(self):
        truth = self.truth
        sought, dead = truth.fate != "", truth.fate == "dead"
        table = truth[["id"]].assign(traced_death=truth.death.where(dead))
        style = self.choose(
            "outcome", "outcome", "contact and vital", "sampled and vital", "contact and flag"
        )
        if style == "outcome":
            table["outcome"] = self.say(truth.fate)
        elif style == "sampled and vital":
            table["sampled"] = self.flag(sought)
            table["vital"] = self.say(
                truth.fate.replace({"missed": self.any_of(["missed", "unknown"])})
            )
        else:
            table["outcome"] = self.say(truth.fate.replace({"alive": "reached", "dead": "reached"}))
            if style == "contact and vital":
                table["vital"] = self.say(truth.fate.replace({"missed": "unknown"}))
            else:
                table["found_dead"] = self.flag(dead).where(truth.fate.isin(["alive", "dead"]), "")
        if self.any_of([True, False]):
            table["interview"] = truth.interview
        return table

    def decoys(self):
        truth, random, size = self.truth, self.random, len(self.truth)
        before = truth.visit - pd.to_timedelta(random.integers(0, 300, size), unit="D")
        some = random.random(size) < 0.3
        every = {
            "Program status": "ACTIVE",
            "Previous ART Status": self.say(
                np.where(some & (random.random(size) < 0.3), "lost", "care")
            ),
            "Cause of death": pd.Series(random.choice(["TB", "Other"], size)).where(
                truth.kind == "dead"
            ),
            "Mother's status": random.choice(["Alive", "Dead", "Unknown"], size),
            "Date of last viral load": before.where(some),
            "Next appointment": truth.visit + pd.Timedelta(days=90),
            "Transferred in": self.flag(some),
            "Test result": random.choice(["Positive", "Negative"], size),
            "Complete?": "Complete",
            "Date of birth": truth.start
            - pd.to_timedelta(random.integers(7000, 20000, size), unit="D"),
            "Date death was reported": truth.death.where(truth.kind == "dead")
            + pd.Timedelta(days=20),
            "Remarks": random.choice(["", "", "father died of TB", "no phone", "doing well"], size),
            "CD4": random.integers(5, 900, size),
        }
        chosen = random.choice(list(every), random.integers(7), replace=False)
        return pd.DataFrame({name: every[name] for name in chosen}, index=truth.index)

    def visits(self):
        """Every patient's visits, in any order."""
        rows = self.truth.loc[self.truth.index.repeat(self.random.integers(1, 5, len(self.truth)))]
        share = np.where(rows.index.duplicated(), self.random.random(len(rows)), 1)
        dates = (rows.start + (rows.visit - rows.start) * share).dt.floor("D")
        return rows[["id"]].assign(each_visit=dates).sample(frac=1, random_state=self.random)

    def export(self):
        main, found = self.clinic(), self.tracing()
        sought, tables, second = self.truth.fate != "", {}, None
        place = self.choose("columns", "columns", "second file", "sheet", "repeating rows")
        if place in ("second file", "sheet"):
            second = (
                found[sought]
                .rename(columns={"traced_death": "death"})
                .sample(frac=1, random_state=self.random)
            )
        elif "death" in main and "died" not in main and self.any_of([True, False]):
            main["death"] = main["death"].fillna(found.pop("traced_death"))
        main = main.join(self.decoys())
        if place == "columns":
            main = main.join(found.drop(columns="id"))
        shape = self.choose("a row each", "a row each", "a row a visit", "several tables")
        if shape == "a row a visit":
            main = self.visits().merge(main.drop(columns="visit"), on="id")
        elif shape == "several tables":
            ends = [
                key for key in main if key in NAMES and key not in ("start", "visit", "closing")
            ]
            tables = {"tblLTFU": main[ends], "tblVIS": self.visits()}
            main = main.drop(columns=[*ends[1:], "visit"])
        if place == "repeating rows":
            extra = found[sought].assign(
                redcap_repeat_instrument="tracing", redcap_repeat_instance=1
            )
            main = pd.concat([main, extra]).sort_values("id", kind="stable")
        if place == "sheet":
            tables["Tracing"], second = second, None
        pattern = self.any_of(["%Y-%m-%d", "%d/%m/%Y", "%d-%b-%Y"])
        content = self.packed({"Patients": main, **tables}, pattern)
        tracing = None if second is None else self.packed({"Tracing": second}, pattern)
        roles = (
            {self.names[key]: role for key, role in (own | TRACING_ROLES).items()}
            for own in (CLINIC_ROLES, {"id": "id", "death": "death_date"})
        )
        return Export(content, tracing, self.options, self.choices, *roles)

    def packed(self, tables, pattern):
        named = {}
        for name, table in tables.items():
            if self.random.random() < 0.2:
                table = table.assign(**{"S/No.": np.arange(len(table)) + 1})
            table = table[list(self.random.permutation(table.columns))]
            named[name] = table.rename(columns=self.names)
        container = (
            self.choose("workbook", "zip")
            if len(named) > 1
            else self.choose("csv", "csv", "gz", "zip", "workbook")
        )
        if container == "workbook":
            return workbook(named, "xlsxwriter")
        files = {
            name: text(table, date_format=pattern, sep=self.any_of(",;")).encode()
            for name, table in named.items()
        }
        if container == "zip":
            return zipped({f"{name}.csv": content for name, content in files.items()})
        (content,) = files.values()
        return gzip.compress(content) if container == "gz" else content


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()
