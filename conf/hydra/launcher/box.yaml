# Jobs side by side on one machine; needs the joblib extra. Each gets its share of the cores and the next GPU.
defaults: [joblib, _self_]
n_jobs: -1  # one for each core; on a GPU box, set the number of GPUs
