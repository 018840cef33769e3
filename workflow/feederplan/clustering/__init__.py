"""Connected clusters of electrically close buses."""
