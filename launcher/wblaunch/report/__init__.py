"""A run as one HTML page, and as figures for papers. Importing this imports matplotlib, which is slow."""

from wblaunch.report.page import Report, make_report
from wblaunch.report.writing import write_report

__all__ = ["Report", "make_report", "write_report"]
