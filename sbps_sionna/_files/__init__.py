"""What the package reads and writes: tables, outputs, and the migrations of stored formats."""
