"""Every choice that a user made, as one frozen value. It holds no patient rows."""

from dataclasses import dataclass, field

from dsengine.core.settings import Settings
from dsengine.estimation.estimators import DEFAULT_ESTIMATORS
from dsengine.intake.mapping import ColumnMapping
from dsengine.planning.choices import PlanChoices
from dsengine.selection.rules import Rule
from dsengine.study.figure_style import FigureStyle


@dataclass(frozen=True)
class Analysis:
    mapping: ColumnMapping = field(default_factory=ColumnMapping)
    estimators: tuple[str, ...] = DEFAULT_ESTIMATORS
    times: tuple[float, ...] | None = None  # of the tables; None picks round ones
    settings: Settings = field(default_factory=Settings)
    simultaneous: bool = False  # bands that hold for the whole curve
    group: str | None = None
    reference_group: str | None = None
    not_found_odds: float = 1.0
    gamma: float | None = None
    compared_gammas: tuple[float, ...] = ()
    scenarios: tuple[Rule, ...] = ()
    scenario_estimator: str | None = None  # of the sweep and the scenarios; None picks one
    scenario_time: float | None = None
    plan: PlanChoices = field(default_factory=PlanChoices)
    figure: FigureStyle = field(default_factory=FigureStyle)
