"""Regenerate the figures and tables that the README and docs/ show."""
