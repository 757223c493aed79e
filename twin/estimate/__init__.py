"""State estimation by weighted least squares: what the meters say about the grid, and which of them are wrong."""
