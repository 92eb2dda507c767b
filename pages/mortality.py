from dsengine.ui import state

state.start_page("Mortality")
state.require_cohort()
