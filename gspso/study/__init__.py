"""What is asked of the solvers: one case, many scenarios, the value of storage, a stress test. No I/O."""
