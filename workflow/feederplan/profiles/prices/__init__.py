"""A tariff's files: series of prices and emission factors, their units, and URDB tariffs."""
