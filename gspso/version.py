"""Of the package. The formats have their own."""

VERSION = "0.3.0"
