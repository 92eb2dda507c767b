"""Small files of invented patients that show each layout. Each reads without any answers."""

DURATIONS = """\
Patient ID,Age,Sex,Clinic status,Days to dropout,Tracing outcome,Died,Follow-up days,\
Potential follow-up days
001,34,Female,In care,,,No,1081,1081
002,51,Male,Died,,,Yes,213,1015
003,28,Female,Lost to follow-up,92,Alive,No,931,931
004,45,Male,Lost to follow-up,31,Died,Yes,153,839
005,39,Female,Lost to follow-up,181,Not found,,,708
006,62,Male,Lost to follow-up,365,,,,622
"""
DATES = """\
Patient ID,Age,Sex,Enrolment date,Clinic status,Last visit,Tracing outcome,Date of death,\
Last known alive,Closing date
001,34,Female,2021-01-14,In care,2023-11-20,,,,2023-12-31
002,51,Male,2021-03-21,Died,2021-09-15,,2021-10-20,,2023-12-31
003,28,Female,2021-06-13,Lost to follow-up,2021-09-13,Alive,,2023-12-31,2023-12-31
004,45,Male,2021-09-13,Lost to follow-up,2021-10-14,Died,2022-02-13,,2023-12-31
005,39,Female,2022-01-22,Lost to follow-up,2022-07-22,Not found,,,2023-12-31
006,62,Male,2022-04-18,Lost to follow-up,2023-04-18,,,,2023-12-31
"""
TEMPLATES = {"dates": DATES, "durations": DURATIONS}


def template(layout: str) -> bytes:
    return TEMPLATES[layout].replace("\n", "\r\n").encode("utf-8")
