"""Rules over integer ids, evaluated with NumPy: sorted keys, offset indexes and bit matrices."""
