"""Openings, regimens, monitored periods and gaps to adherent days, whatever file they came in."""
