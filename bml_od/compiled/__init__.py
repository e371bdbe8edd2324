"""What any model's kernel needs: numba's cache, vectors, random numbers and threads."""
