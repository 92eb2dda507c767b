"""From a cohort to mortality curves: models, inference, estimators and the engine."""
