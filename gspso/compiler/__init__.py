"""C++ that is built on the user's machine when it is first needed, and kept in a cache."""
