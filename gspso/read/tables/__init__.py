"""Readers of CSV, TSV and xlsx files, by general rules and with no branch for any publisher."""
