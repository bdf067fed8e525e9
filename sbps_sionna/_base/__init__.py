"""What all other folders use: argument checks, the register of parts, and the kernels' tools."""
