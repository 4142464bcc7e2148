"""The pictures of How it works, sized for a 1366 x 768 projector."""
