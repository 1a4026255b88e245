"""report.html: a run, a checked design or a partition, as one page that works offline."""

from mainsize.report.page.pages import render_check, render_partition, render_result

__all__ = ["render_check", "render_partition", "render_result"]
