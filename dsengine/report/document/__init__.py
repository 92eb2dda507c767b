"""The report: its sections, and their forms as a web page and as a workbook."""
