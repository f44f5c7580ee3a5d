"""Exposure of a moving population (Ramacher and Karl 2020, Int. J. Environ. Res. Public Health 17, 2099)."""
