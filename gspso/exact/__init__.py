"""The model as a mixed-integer programme on HiGHS, and upper bounds on the profit. No torch."""
