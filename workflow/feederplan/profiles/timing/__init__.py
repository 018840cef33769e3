"""When each value applies: from dates, times and zones as written to intervals in local clock time."""
