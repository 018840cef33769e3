"""The tables, the workbook and the HTML report."""
