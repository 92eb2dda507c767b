"""Every template is used, and every answer that a recipe can hold has its words."""

import re
from dataclasses import fields
from pathlib import Path

import dsengine.intake
from dsengine.core.advice import worded
from dsengine.intake.mapping import _NO_KEYWORDS, ColumnMapping, FileMapping
from dsengine.intake.problems.wording import TEMPLATES, note, sentences
from dsengine.ui.data.answer_words import WORDS, answers_in_words

SOURCE = "".join(
    path.read_text("utf-8") for path in Path(dsengine.intake.__file__).parent.rglob("*.py")
)
CALLS = {
    "note": ("notes", "warnings"),
    "tally": ("notes", "warnings"),
    "fault": ("faults",),
    "refusal": ("faults",),
    "offer": ("answers",),
    "ask": ("questions",),
    "doubt": ("questions",),
    "suggest": ("questions",),
}


def test_every_key_in_the_code_has_a_template():
    keys = re.findall(rf'\b({"|".join(CALLS)})\(\s*"([\w-]+)"[,)]', SOURCE)
    assert len(keys) > 150
    assert [
        key for call, key in keys if not any(key in TEMPLATES[one] for one in CALLS[call])
    ] == []


def test_every_template_can_be_filled_in():
    for section, templates in TEMPLATES.items():
        for key, template in templates.items():
            names = re.findall(r"[{\[](?:no )?(\w+)[ }\]:]", template)
            for text in sentences(section, key, **dict.fromkeys(names, 2)):
                assert not re.search(r"[{\[<]\w|  ", worded(text, "screen")), (key, text)


def test_a_sentence_is_said_only_if_its_field_holds_and_users_text_is_no_template():
    fields = {"table": "{x} [loose] <unit>", "id": "No", "patients": 1, "rows": []}
    assert (
        note("table-joined", loose=0, **fields).text
        == '"{x} [loose] <unit>" was joined on "No", for 1 patient.'
    )
    assert note("table-joined", loose=2, **fields).text.endswith(
        " 2 IDs matched only without leading zeros."
    )


def test_every_answer_is_listed_and_can_be_taken_back():
    names = {item.name for kind in (ColumnMapping, FileMapping) for item in fields(kind)}
    assert names - {*_NO_KEYWORDS, "columns", "codes"} == set(WORDS)
    keywords = {
        "tracing_columns": {"id": "No"},
        "codes": {"status": {"k": "lost"}},
        "sheet": "A",
        "ignore": ["x", "y"],
        "clinic_knew_deaths": True,
    }
    mapping = ColumnMapping().answered(keywords)
    assert mapping.keywords() == keywords
    for left in range(6, 0, -1):
        answers = list(answers_in_words(mapping))
        assert len(answers) == left
        mapping = answers[0][1]
    assert mapping.keywords() == {}
