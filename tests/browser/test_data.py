"""The Data page, from an awkward file to a confirmed cohort."""

import io

import pandas as pd
from playwright.sync_api import expect

import dsengine
from dsengine.intake.templates import template
from dsengine.report.text import percent_interval
from tests.browser.driving import choose, download, upload, visit, wait_until_drawn
from tests.intake.spellings import dated, text, truth, workbook

TRUTH = truth()
HOSTILE = "<img src=x> **a**"


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    wait_until_drawn(page)


def expect_design(page, *boxes):
    for box in boxes:
        expect(page.get_by_role("group", name="Study design")).to_contain_text(box)


def test_an_awkward_file_becomes_the_right_cohort(open_page):
    table = TRUTH.assign(delta=TRUTH.delta + 1).rename(columns={"age": HOSTILE})
    table.loc[0, HOSTILE] = 999
    table.loc[3, ["c", "site"]] = [-5, "=1+1"]
    page = open_page("data", theme="dark")
    upload(page, "export.csv", text(table, sep=";", decimal=",").encode("cp1252"))
    expect(page.get_by_text("The file needs your answers")).to_be_visible()

    for code, meaning in ((1, "Alive"), (2, "Died")):
        choose(page, f"{code} ({(table.delta == code).sum()} rows) means", meaning)
    choose(page, "Known at enrolment", HOSTILE)
    press(page, "Yes, it is missing")
    expect(page.get_by_text(f"Values are missing: {HOSTILE} for 1 of")).to_be_visible()
    rows = pd.read_csv(io.BytesIO(download(page, "Download all these rows")))
    assert (set(rows["Row in the file"]), set(rows.site)) == ({5}, {"'=1+1"})
    press(page, "Exclude all these rows")
    expect_design(page, "59 Enrolled")
    assert page.locator('img[src="x"]').count() == 0

    page.get_by_role("button", name="Confirm and see mortality").click()
    expect(page.get_by_text("1 row of the file excluded")).to_be_visible()
    clean = TRUTH.assign(age=TRUTH.age.mask(TRUTH.index == 0)).drop(index=3)
    row = dsengine.estimate(clean, baseline=["age"], estimators=["dr"]).table.iloc[-1]
    expected = percent_interval(row.mortality, row.lower, row.upper)
    expect(page.get_by_role("cell", name=expected).first).to_be_visible()

    visit(page, "Data")
    expect_design(page, "59 Enrolled")
    expect(page.get_by_role("textbox", name="Codes for a missing")).to_have_value(f"{HOSTILE}=999")
    press(page, "Take them back in")
    visit(page, "Mortality")
    expect(page.get_by_text("Your file is not ready")).to_be_visible()


def test_a_workbook_of_dates_with_tracing_results_in_a_second_file(open_page):
    page = open_page("data")
    assert download(page, "Template with dates") == template("dates")
    upload(page, "scan.pdf", b"%PDF-1.7")
    expect(page.get_by_text("is a PDF document")).to_be_visible()

    whole, traced = dated(TRUTH), TRUTH.s == 1
    main = whole.drop(columns=["Tracing outcome", "Last known alive"])
    main["Date of death"] = main["Date of death"].mask(traced)
    upload(page, "clinic.xlsx", workbook({"Old": main[:5], "Current": main}))
    press(page, "Current")
    expect_design(page, "60 Enrolled", "0 Traced")

    results = text(whole.loc[traced, ["Patient ID", "Tracing outcome", "Date of death"]])
    results += f"{TRUTH.id[TRUTH.x.isna()].iloc[0]},House locked,\nX-1,Alive,\n"
    page.get_by_text("Tracing results are in a second file").click()
    file = {"name": "traced.csv", "mimeType": "text/csv", "buffer": results.encode()}
    page.locator('input[type="file"]').last.set_input_files(file)
    expect(page.get_by_text('Not in the main file: "X-1"')).to_be_visible()
    wait_until_drawn(page)
    choose(page, "House locked (1 row) means", "Sought but not found")
    expect_design(page, f"{traced.sum()} Traced", "1 Sought, not found")


def test_the_guesses_show_again_after_starting_again(open_page):
    page, content = open_page("data"), text(dated(TRUTH)).encode()
    for _ in range(2):
        upload(page, "export.csv", content)
        box = page.get_by_role("combobox", name="Date of death")
        expect(box).to_have_value("Date of death")
        press(page, "Start again")
