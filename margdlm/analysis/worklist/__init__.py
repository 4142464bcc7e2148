"""Every patient at once: who is above target, and whether missed doses are why."""
