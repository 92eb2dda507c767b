from dsengine.ui import state

state.start_page("Simulation")
state.require_cohort()
