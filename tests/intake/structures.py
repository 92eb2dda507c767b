"""One cohort in a random structure of tables, with a name that misleads."""

import numpy as np
import pandas as pd

from tests.intake.exports import zipped
from tests.intake.spellings import CLOSING, text

STRUCTURES = (
    "one table",
    "a file a site",
    "a list a status",
    "events",
    "two header rows",
    "sections",
)
TRAPS = (
    "none",
    "status date",
    "earlier visit",
    "shared date",
    "inactive",
    "rejected forms",
    "closed cases",
    "buddhist",
)
STATUSES = {
    "care": "Active",
    "dead": "Died",
    "lost": "Lost to follow-up",
    "moved": "Transferred out",
}
FATES = {"alive": "Alive", "dead": "Died", "missed": "Not found"}
SITES = ["Amani", "Baraka", "Chemba"]
MAY_BE_OPAQUE = (
    "Start of ART",
    "Last visit",
    "Date of death",
    "Status",
    "Facility",
    "Event",
    "Event date",
    "Review",
)


def days(numbers):
    return pd.to_timedelta(numbers, unit="D")


def export(truth, seed):
    """A zip file's content, and the structure and the trap that it has."""
    random = np.random.default_rng(seed)
    structure, trap = STRUCTURES[seed % len(STRUCTURES)], random.choice(TRAPS)
    truth = truth.assign(site=random.choice(SITES, len(truth)))
    if structure == "a file a site":
        truth["id"] = truth.groupby("site").cumcount() + 1
    register, found = _tables(truth)
    if structure in ("events", "a list a status") and trap not in ("rejected forms", "buddhist"):
        trap = "none"
    register, found = _with_trap(trap, truth, register, found, random)
    tables = _structured(structure, truth, register, random) | {"Tracing": found}
    names = {name: f"Q{at}" for at, name in enumerate(MAY_BE_OPAQUE) if random.random() < 0.2}
    files = {}
    for name, table in tables.items():
        dated = table.select_dtypes("datetime")
        if trap == "buddhist":
            table = table.assign(
                **dated.map(lambda day: f"{day:%d/%m}/{day.year + 543}", na_action="ignore")
            )
        content = text(table.rename(columns=names))
        if name == "Register" and structure == "two header rows":
            content = (
                ",".join(["No", "About", *[""] * (table.shape[1] - 3), "Other"])
                + "\n"
                + content.replace("Patient ID", "", 1)
            )
        elif name == "Register" and structure == "sections":
            content = _with_sections(content, truth.site)
        files[f"{name}.csv"] = content
    return zipped(files), (structure, str(trap))


def _tables(truth):
    register = pd.DataFrame(
        {
            "Patient ID": truth.id,
            "Facility": truth.site,
            "Sex": np.where(truth.index % 2, "F", "M"),
            "Start of ART": truth.start,
            "Last visit": truth.visit,
            "Status": truth.kind.map(STATUSES),
            "Date of death": truth.death.where(truth.kind == "dead"),
        }
    )
    found = register[["Patient ID", "Facility"]].assign(
        **{"Tracing outcome": truth.fate.map(FATES), "Date of death": truth.death}
    )
    return register, found[truth.fate != ""]


def _with_trap(trap, truth, register, found, random):
    ended = truth.death.where(truth.kind == "dead", truth.visit)
    if trap == "status date":
        began = ended.where(truth.kind != "care", truth.start)
        register = register.drop(columns=["Last visit", "Date of death"]).assign(
            **{"Outcome date": began}
        )
    elif trap == "earlier visit":
        register["Date enrolled"] = truth.start - days(random.integers(0, 300, len(truth)))
    elif trap == "shared date":
        register["Date of death"] = ended.where(truth.kind.isin(["dead", "moved"]))
    elif trap == "inactive":
        register["Status"] = np.where(truth.kind == "care", "Active", "Inactive")
        register["Transferred out"] = np.where(truth.kind == "moved", "Yes", "No")
    elif trap == "closed cases":
        register["Closed date"] = ended.where(truth.kind.isin(["dead", "moved"]))
    elif trap == "rejected forms":
        others = register.loc[
            (truth.kind == "lost") & (truth.fate == ""), ["Patient ID", "Facility"]
        ]
        rejected = others[:25].assign(**{"Tracing outcome": "Alive", "Review": "rejected"})
        found = pd.concat(
            [found.assign(Review=random.choice(["approved", ""], len(found))), rejected]
        )
    return register, found


def _structured(structure, truth, register, random):
    if structure == "a file a site":
        parts = {site: rows.drop(columns="Facility") for site, rows in register.groupby(truth.site)}
        other = random.choice(["LAST VISIT", "Date of last visit", "Zz"])
        parts["Chemba"] = parts["Chemba"].rename(columns={"Last visit": other}).iloc[:, ::-1]
        return parts
    if structure == "a list a status":
        lists = register.drop(columns="Status").groupby(register.Status)
        return {status: rows.dropna(axis="columns") for status, rows in lists}
    if structure == "events":
        ends = truth.death.where(truth.kind == "dead", truth.visit).mask(
            truth.kind == "care", CLOSING
        )
        events = ("Enrolled", truth.start), (register.Status, ends)
        rows = (
            register.iloc[:, :3].assign(**{"Event": kind, "Event date": day})
            for kind, day in events
        )
        return {"Events": pd.concat(rows).sample(frac=1, random_state=random)}
    return {"Register": register}


def _with_sections(content, sites):
    header, *rows = content.splitlines()
    lines, blanks = [header], header.count(",")
    for site, own in pd.Series(rows).groupby(sites):
        lines += [
            f"Kituo cha {site}" + "," * blanks,
            *own,
            f"Jumla,{len(own)}" + "," * (blanks - 1),
        ]
    return "\n".join(lines) + "\n"
