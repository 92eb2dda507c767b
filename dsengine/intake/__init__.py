"""From the user's file to a cohort. The dashboard, the command and Python share this reader."""
