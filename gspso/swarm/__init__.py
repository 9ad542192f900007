"""The paper's algorithms: state, velocity rules, chemotaxis, the repair, and their compiled steps."""
