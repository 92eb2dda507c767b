"""Every choice that a user made, as one frozen value. It holds no patient rows."""

from dataclasses import dataclass, field, replace
from typing import Self

from dsengine.core.saved_types import Number, String, Switch
from dsengine.core.settings import Settings
from dsengine.estimation.estimators import DEFAULT_ESTIMATORS
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.words import fold
from dsengine.planning.choices import PlanChoices
from dsengine.selection.rules import Rule
from dsengine.study.figure_style import FigureStyle


@dataclass(frozen=True)
class Analysis:
    mapping: ColumnMapping = field(default_factory=ColumnMapping)
    estimators: tuple[String, ...] = DEFAULT_ESTIMATORS
    times: tuple[Number, ...] | None = None  # of the tables; None picks round ones
    settings: Settings = field(default_factory=Settings)
    simultaneous: Switch = False  # bands that hold for the whole curve
    group: String | None = None
    reference_group: String | None = None
    not_found_odds: Number = 1.0
    gamma: Number | None = None
    compared_gammas: tuple[Number, ...] = ()
    scenarios: tuple[Rule, ...] = ()
    scenario_estimator: String | None = None  # of the sweep and the scenarios; None picks one
    scenario_time: Number | None = None
    plan: PlanChoices = field(default_factory=PlanChoices)
    figure: FigureStyle = field(default_factory=FigureStyle)

    def grouped_by(self, column: str | None) -> Self:
        """The reference group of another column does not carry over."""
        same = self.group is None or fold(self.group) == fold(column or "")
        return replace(self, group=column, reference_group=self.reference_group if same else None)
