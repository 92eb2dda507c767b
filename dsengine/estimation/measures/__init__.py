"""What else the tracing weights give: sites, rates, hazard ratios and states of care."""
