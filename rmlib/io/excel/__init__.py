"""A network as a workbook."""
