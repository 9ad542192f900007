# One Slurm job for each run; needs the slurm extra. A pre-empted job is queued again, and resumes.
defaults: [submitit_slurm, _self_]
gpus_per_node: 1  # without this, submitit hides the GPUs
cpus_per_task: 4
mem_gb: 16
timeout_min: 240
max_num_timeout: 20
