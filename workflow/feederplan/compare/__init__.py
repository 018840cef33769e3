"""Cases and study variants side by side."""
