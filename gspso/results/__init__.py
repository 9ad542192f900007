"""What comes out: the validator, a run's files, TensorBoard, figures and statistics. No torch."""
