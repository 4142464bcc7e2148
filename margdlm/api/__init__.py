"""The commands' verbs for Python, with results as DataFrames and Plotly figures."""
