"""The measurements of a secondary user in a survey, and their way into reports.csv."""
