"""The report: charts, maps and lives drawn from a run's tables, as one HTML file."""
