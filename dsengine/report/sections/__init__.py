"""What is shown for each question: its sentences, figures and tables, in order."""
