"""`scenarios.plan=policy`: water values, and each scenario operated by them without foresight."""
