"""The table of topics. A row puts a result in the report, among the commands and on a page.

It imports nothing slow, as `dsengine --help` reads it.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dsengine.report.parts import Section
    from dsengine.study.study import Study


@dataclass(frozen=True)
class Topic:
    key: str  # with a command, it is also the name of the Python call that the command makes
    module: str | None  # in `sections`, with `section(study)`; None is not in the report
    command: str | None = None
    purpose: str = ""  # of the command
    fold: str | None = None  # its title under "Look further" on the Mortality page

    def section(self, study: "Study") -> "Section | None":
        """None if the topic has nothing to say about this study."""
        if self.module is None:
            return None
        return import_module(f"dsengine.report.sections.{self.module}").section(study)


# In the report's order.
TOPICS = [
    Topic("cohort", "cohort"),
    Topic("mortality", "mortality", "estimate", "Estimate mortality from a file of patients."),
    Topic("groups", "groups", fold="Compare groups"),
    Topic("not_found", "not_found", fold="Patients sought but not found"),
    Topic("sweep", "limits", "sweep", "Estimate it as if only recent dropouts had been traced."),
    Topic("scenarios", "scenarios"),
    Topic("diagnostics", "diagnostics", "diagnose", "Check how far the estimates can be trusted."),
    Topic("plan", None, "plan", "Work out how many dropouts to trace next, and whom."),
]
