"""What `ctsat run` and `ctsat info` give: tables, CSV, JSON, COMTRADE, plots and the HTML report."""
