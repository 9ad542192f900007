"""The memetic search for one commitment that serves all scenarios."""
