"""The report: one HTML file, whose first screen is also what a notebook shows."""
