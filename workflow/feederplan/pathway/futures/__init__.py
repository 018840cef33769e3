"""The loads, plant and prices of any year of any future. `years.Futures` is the way in."""
