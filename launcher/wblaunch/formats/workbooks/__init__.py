"""From bytes to cells: the table on a sheet of a workbook."""
