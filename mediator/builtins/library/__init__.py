"""One declaration per built-in. A module's docstring heads its section of the reference."""
