"""What the compiled kernels are built with: a decorator, vectors and threads."""
