"""What a buffer is: formats, plane geometry, validation and colour maths. No I/O and no GL."""
