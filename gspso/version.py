"""Of the package. The formats have their own."""

VERSION = "0.4.0"
