"""What one visitor has open, and their background jobs."""
