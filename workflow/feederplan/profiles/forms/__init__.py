"""Where a file keeps its series: its header, the service that wrote it, and its sheets, rows and columns."""
