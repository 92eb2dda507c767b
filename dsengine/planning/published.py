"""What published tracing studies found. None of it is known of the user's own programme."""

FOUND = 0.77  # of those sought
MORTALITY_OF_LOST = (0.11, 0.40)  # the lowest and the highest summary below
SOURCES = (
    "Of the lost who were traced, 40% had died in studies up to 2009 (Brinkhof and others, PLoS "
    "ONE 2009), and 11% in a later study of six countries (Ballif and others, Clin Infect Dis "
    "2022). A pooled analysis knew 22% to be dead within four years, and did not find 32% "
    "(Chammartin and others, Clin Infect Dis 2018). A review of 32 studies found 77% of those "
    "sought, and the odds of death fell by 14% a year (Zürcher and others, Trop Med Int Health "
    "2017). These are HIV programmes, mostly in Africa. Each counted deaths over its own period."
)
