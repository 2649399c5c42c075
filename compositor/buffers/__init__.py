"""What a buffer is: its format, geometry and colour, and the memory that it lies in. No GL."""
