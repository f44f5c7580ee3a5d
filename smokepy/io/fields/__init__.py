"""The one reader of gridded fields, for inventories, surrogates, weather, concentrations and emission files."""
