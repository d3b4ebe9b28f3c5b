"""The live camera demo. It needs the `camera` extra: NumPy and OpenCV."""
