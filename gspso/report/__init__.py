"""What people look at: the console, TensorBoard, figures and pages."""
