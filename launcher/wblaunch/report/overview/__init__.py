"""Many intervals as one HTML page and one workbook."""

from wblaunch.report.overview.writing import write_overview

__all__ = ["write_overview"]
