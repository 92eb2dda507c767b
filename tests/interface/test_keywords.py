"""Keywords are typed, checked and advised, and each has its flag."""

import argparse
import inspect
import re
from dataclasses import fields

import numpy as np
import pytest

import dsengine
from dsengine.cli import main
from dsengine.cli.flags import add_study_flags
from dsengine.cli.plan import add_flags
from dsengine.core.settings import Settings
from dsengine.intake.mapping import ColumnMapping, FileMapping
from dsengine.study.analysis import Analysis
from dsengine.study.options import Options, apply_options
from dsengine.study.plan_options import PlanOptions
from tests.intake.spellings import dated, truth, with_dates

FRAME = truth()


@pytest.mark.parametrize(
    ("value", "meaning"),
    [("no", False), ("False", False), (0, False), (np.False_, False), ("yes", True), (1, True)],
)
def test_every_switch_reads_words_and_numbers(value, meaning):
    switches = (
        "lost_if_dated",
        "censor_at_closing",
        "ignore_untraced_outcomes",
        "traced_were_lost",
    )
    analysis = apply_options(Analysis(), dict.fromkeys(("isotonic", *switches), value))
    assert analysis.settings.isotonic is meaning
    assert all(getattr(analysis.mapping, name) is meaning for name in switches)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"isotonic": "perhaps"}, "isotonic must be True or False, not 'perhaps'."),
        ({"unit": "eons"}, "unit must be 'days', 'weeks', 'months' or 'years', not 'eons'."),
        ({"seed": 1.5}, "seed must be a whole number, not 1.5."),
        ({"times": [1, "soon"]}, "times must be given in numbers, such as 0.5, not 'soon'."),
        ({"tracing_delimiter": [","]}, "tracing_delimiter must be text, not a list."),
        ({"codes": {"event": "died"}}, 'Give codes as {"event": {1: "alive", 2: "died"}}.'),
        ({"units": "days"}, 'There is no option "units". Did you mean "unit"?'),
    ],
)
def test_a_bad_keyword_is_named_in_plain_words(options, words):
    with pytest.raises(dsengine.InputError) as error:
        dsengine.load(FRAME, **options)
    assert str(error.value) == words


def test_help_shows_every_keyword_with_its_type():
    for call, keywords in (
        (dsengine.load, Options),
        (dsengine.estimate, Options),
        (dsengine.LoadedStudy.plan, PlanOptions),
    ):
        parameters = inspect.signature(call).parameters
        assert set(keywords.__annotations__) <= set(parameters)
        assert parameters["seed"].annotation == int | None


def test_every_keyword_sets_a_choice_and_has_a_flag():
    keywords = set(Options.__annotations__)
    choices = {item.name for kind in (Analysis, Settings, ColumnMapping) for item in fields(kind)}
    files = {prefix + item.name for item in fields(FileMapping) for prefix in ("", "tracing_")}
    assert keywords - choices == files | {"by", "new_defaults"}
    add_study_flags(parser := argparse.ArgumentParser())
    flags = set(vars(parser.parse_args(["file"])))
    assert {name for name in keywords if not {name, name.removesuffix("s")} & flags} == set()
    assert {flag.dest for flag in add_flags(argparse.ArgumentParser())} == set(
        PlanOptions.__annotations__
    )


def test_the_keyword_that_an_error_advises_can_be_pasted():
    table = with_dates(dated(FRAME), lambda day: day.replace(day=1).strftime("%d/%m/%Y"))
    with pytest.raises(dsengine.InputError) as error:
        dsengine.load(table)
    advice = re.search(r"one of: (\S+) ", str(error.value))[1]
    assert advice == 'date_order="day-first"' and "--" not in str(error.value)
    assert "read day first" in str(dsengine.load(table, **eval(f"dict({advice})")))


def test_a_problems_remedy_advises_a_keyword_and_the_command_a_flag(tmp_path, capsys):
    late = FRAME.assign(x=FRAME.x.mask(FRAME.delta == 1, FRAME.c + 1))
    with pytest.raises(dsengine.InputError) as error:
        dsengine.load(late)
    assert error.value.problems[0].remedy.endswith("(censor_at_closing=True).")
    late.to_csv(path := tmp_path / "late.csv", index=False)
    assert main(["estimate", str(path)]) == 2
    assert "(--censor-at-closing)." in capsys.readouterr().err
