"""The chosen plan under AC power flow, on typical days and on the full year."""
