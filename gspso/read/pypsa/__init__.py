"""PyPSA networks as cases. PyPSA itself is not imported, which would take longer than most runs."""
