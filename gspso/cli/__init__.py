"""The command around a study: Hydra, overrides, a job's folder and lock, signals and exit statuses."""
