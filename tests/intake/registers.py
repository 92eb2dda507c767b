"""Simulated registers of dates, read with the guesses about their design."""

from dsengine.simulation.programme import Programme
from tests.intake.spellings import read

REGISTER = Programme(sites=10).register(3000, seed=2)
PREVALENT = Programme(sites=6, enrolment_years=8, opened_years_ago=3).register(2000, seed=2)
EXPORT = PREVALENT.drop(columns="Study entry date")


def guessed(content, **options):
    return read(content, **{"closing_window": None, "unit": "days"} | options)


def kinds(notes):
    return [note.kind for note in notes]
