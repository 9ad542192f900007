"""The paper's algorithms: state, velocity rules, chemotaxis, and their compiled steps. No I/O."""
