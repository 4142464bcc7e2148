"""Numbers to sentences, tables, figures and files. No Streamlit."""
