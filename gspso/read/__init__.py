"""What the user wrote, from files into a Case and Settings. No torch."""
