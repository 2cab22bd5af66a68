"""This finds the patterns and their names in a table, as a spreadsheet saves it."""
