"""CDISC SDTM: demographics (DM), vital signs (VS), exposure (EX) and exposure as collected (EC)."""
