import pytest

from dsengine.intake.formats.source import Source
from dsengine.intake.reader import read_tables
from dsengine.report.document.contents import build_report
from dsengine.study.input_file import InputFile
from dsengine.study.study import Study


@pytest.fixture(scope="session")
def report_of():
    def made(content, analysis, name="export.csv"):
        reading = read_tables(Source.of_files([(content, name)]), analysis.mapping)
        return build_report(Study.of(reading, analysis, [InputFile.of(content, name)]))

    return made
