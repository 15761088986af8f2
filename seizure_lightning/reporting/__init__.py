"""Pages, tables and dashboards: views of run folders."""
