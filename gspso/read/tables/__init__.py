"""Readers of CSV, TSV, xlsx and Parquet files, by general rules and with no branch for any publisher."""
