"""Results to Plotly figures, in one visual style. No Streamlit."""
