"""A run's answer: its records, and the text, tables, charts and HTML that show them."""
