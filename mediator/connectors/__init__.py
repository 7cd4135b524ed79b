"""Sources behind one protocol."""
