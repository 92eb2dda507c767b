"""`dsengine.estimate` and the command."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dsengine
from dsengine.api.inputs import read_inputs
from dsengine.cli import main
from dsengine.study.analysis import Analysis
from dsengine.study.saved import dump_analysis
from tests.intake.spellings import dated, text, truth

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
TRUTH = truth()
QUICK = ["--estimators", "naive,km-w", "--times", "365,1000"]


@pytest.fixture
def command(tmp_path, capsys):
    """Runs `dsengine estimate` on a table. Gives the exit code, the output and the messages."""

    def run(table, *flags):
        path = tmp_path / "cohort.csv"
        path.write_text(text(table), encoding="utf-8")
        code = main(["estimate", str(path), *map(str, flags)])
        return code, *capsys.readouterr()

    return run


def quick(frame, **options):
    return dsengine.estimate(frame, estimators=["naive", "km-w"], times=[365, 1000], **options)


def test_a_reference_file_gives_the_authors_value():
    expected = pd.read_csv(REFERENCE / "expected.csv").query(
        "file == 'clinic.csv' and estimator == 'de-ln' and alpha_is == 'solved'"
    )
    result = dsengine.estimate(
        pd.read_csv(REFERENCE / "clinic.csv"),
        baseline=["age", "cd4"],
        at_dropout=["l", "last_cd4"],
        estimators=["de-ln"],
        times=expected.time,
        epsilon=1e-4,
    )
    assert isinstance(result, dsengine.Result)
    released = "estimator gamma time mortality se lower upper alpha note"
    assert " ".join(result.table) == f"{released} unseen range_lower range_upper"
    np.testing.assert_allclose(1 - result.table.mortality, expected.survival, atol=1e-6)


def test_the_command_prints_pythons_table_at_full_precision(command):
    flags = ["--baseline", "Age,site", "--selection", "age", "--level", 0.9, "--gamma", 900]
    code, out, messages = command(
        dated(TRUTH), *QUICK, *flags, "--unit", "days", "--closing-window", 0
    )
    expected = quick(TRUTH, baseline=["age", "site"], selection=["age"], level=0.9, gamma=900).table
    printed = pd.read_csv(io.StringIO(out), float_precision="round_trip")
    numbers = ["gamma", "time", "mortality", "se", "lower", "upper"]
    pd.testing.assert_frame_equal(printed[numbers], expected[numbers], check_exact=True)
    assert code == 0
    assert 'Enrolment date (enrolment): "Enrolment date"' in messages


def test_frames_of_other_types_give_the_same_and_are_left_unchanged():
    expected = quick(TRUTH, baseline=["age", "site"]).table
    for frame in (
        TRUTH.convert_dtypes(),
        TRUTH.convert_dtypes(dtype_backend="pyarrow"),
        TRUTH.astype(object).set_index("id"),
        TRUTH.astype({"age": "float32", "site": "category", "robs": bool, "delta": "boolean"}),
        TRUTH.assign(**{key: pd.to_timedelta(TRUTH[key], unit="D") for key in "lcx"}),
        dated(TRUTH).set_axis([7] * len(TRUTH)),
    ):
        before = frame.copy()
        found = quick(frame, baseline=["age", "site"], unit="days", closing_window=0).table
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
        pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("nothing", ["", "none"])
def test_an_empty_list_means_no_covariates(command, nothing):
    assert "At dropout: none" in command(TRUTH, *QUICK, "--at-dropout", nothing)[2]


def test_flags_answer_the_readers_questions(command):
    table = TRUTH.assign(delta=TRUTH.delta + 1).rename(columns={"delta": "V9"}).fillna(-9)
    flags = ["--column", "event=V9", "--code", "event:1=alive", "--code", "event:2=died"]
    found = command(table, *QUICK, *flags, "--missing-codes", "-9,-99")
    assert found[:2] == command(TRUTH, *QUICK)[:2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--estimators", "best"], "best"),
        (["--times", "soon"], "soon"),
        (["--times", "-1"], "from 0 up"),
        (["--gamma", "-1"], "gamma"),
        (["--level", "95"], "0.95"),
        (["--baseline", "weight"], 'no column "weight"'),
        (["--column", "colour=age"], "A role must be one of"),
        (["--column", "age"], "ROLE=NAME"),
        (["--code", "event:1=ill"], "died, alive"),
        (["--analysis", "absent.json"], "cannot be opened"),
        (["--tracing", "."], "is a folder"),
        (["--encoding", "morse"], "no encoding"),
    ],
)
def test_bad_input_gets_a_message_and_exit_code_2(command, flags, message):
    code, out, messages = command(TRUTH, *flags)
    assert (code, out) == (2, "")
    assert message in messages


@pytest.mark.parametrize(
    "options",
    [{"units": "days"}, {"unit": "eons"}, {"seed": 1.5}, {"columns": ["x"]}, {"gamma": "a"}],
)
def test_bad_keywords_raise_the_one_error(options):
    with pytest.raises(dsengine.InputError):
        quick(TRUTH, **options)


def test_a_saved_analysis_works_on_the_next_export(command, tmp_path):
    def export(frame):
        table = dated(frame).replace({"Alive": "Seen at home"})
        table.loc[len(table) // 2, "Enrolment date"] = pd.NaT
        return table

    options = {"unit": "days", "baseline": ["Age"], "exclude": ["enrolment:blank"]}
    options["closing_window"] = 0
    options["codes"] = {"tracing_outcome": {"Seen at home": "alive"}}
    mapping = read_inputs(export(TRUTH), None, None, options).reading.mapping
    saved = tmp_path / "saved.json"
    analysis = Analysis(mapping, estimators=("naive", "km-w"), times=(365.0, 1000.0))
    saved.write_text(dump_analysis(analysis), encoding="utf-8")

    later = truth(seed=5, size=80)
    # Many were found alive long before closing, so the saved estimators gain a third.
    chosen = ["--estimators", "naive,km-w,multistate", "--times", "365,1000"]
    clean = command(later.drop(index=40), *chosen, "--baseline", "age")
    code, out, messages = command(export(later), "--analysis", saved)
    assert (code, out) == clean[:2]
    assert "Excluded 1 row (row 42)" in messages
    assert ",500.0," in command(export(later), "--analysis", saved, "--times", 500)[1]
    renamed = export(later).rename(columns={"Tracing outcome": "Found what"})
    assert 'no column "Tracing outcome"' in command(renamed, "--analysis", saved)[2]
    novel = export(later).replace({"Seen at home": "In prison"})
    assert '"In prison" has no known meaning' in command(novel, "--analysis", saved)[2]
    plain = command(dated(later), "--analysis", saved)[2]
    assert '"Alive", which had not been assigned' in plain


def test_the_selection_model_takes_an_indicator_only_if_it_is_named():
    gappy = TRUTH.assign(age=TRUTH.age.mask(TRUTH.index % 4 == 0))
    both = ["age", "age (missing)"]
    for frame, selection, like in (
        (gappy, ["age"], {"missing_covariates": "mean"}),
        (gappy, both, {}),
        (TRUTH, both, {}),
    ):
        found = quick(frame, baseline=["age"], selection=selection).table.mortality
        expected = quick(frame, baseline=["age"], at_dropout=[], **like).table.mortality
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_without_a_command_the_dashboard_opens(monkeypatch):
    calls = []
    monkeypatch.setattr("dsengine.ui.launcher.launch", lambda *arguments: calls.append(arguments))
    assert (main([]), main(["--port", "9000", "--no-browser"])) == (0, 0)
    assert calls == [(None, True), (9000, False)]


def test_the_module_runs_without_importing_the_libraries():
    flags = [sys.executable, "-X", "importtime", "-m", "dsengine", "--help"]
    done = subprocess.run(flags, cwd=ROOT, capture_output=True, encoding="utf-8", check=True)
    assert "estimate" in done.stdout
    assert "pandas" not in done.stderr
