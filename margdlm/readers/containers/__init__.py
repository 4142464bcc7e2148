"""Files, folders, zips and uploads to tables of text."""
